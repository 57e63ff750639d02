"""Writes the descriptors of the official `p4runtime` package to standard output."""

import os
import sys

# The package's generated code predates what protobuf's native back end accepts.
os.environ["PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION"] = "python"

from google.protobuf import descriptor_pb2
from p4.v1 import p4runtime_pb2


def with_imports(file):
    for dependency in file.dependencies:
        yield from with_imports(dependency)
    yield file


files = descriptor_pb2.FileDescriptorSet()
for file in dict.fromkeys(with_imports(p4runtime_pb2.DESCRIPTOR)):
    files.file.add().ParseFromString(file.serialized_pb)
sys.stdout.buffer.write(files.SerializeToString())
