"""Loads an export into BMv2 switches with the official bindings, and sends packets through them.

Usage: load_and_forward.py EXPORT JOB, where JOB is JSON. Prints where the packets came out.
Packets enter and leave each switch over its gRPC data plane, so no privileges are needed.
"""

import collections
import ipaddress
import json
import os
import queue
import struct
import sys
import threading
from pathlib import Path

# The package's generated code predates what protobuf's native back end accepts.
os.environ["PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION"] = "python"

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format
from p4.v1 import p4runtime_pb2 as p4
from p4.v1 import p4runtime_pb2_grpc

WHO = {"device_id": 1, "election_id": p4.Uint128(low=1)}
FLOWS = 100


def parse(path, message):
    if path.suffix == ".txtpb":
        text_format.Merge(path.read_text(), message)
    else:
        message.MergeFromString(path.read_bytes())
    return message


def channel(address):
    return grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])


def load(address, folder, manifest, switch):
    stub = p4runtime_pb2_grpc.P4RuntimeStub(channel(address))
    requests = queue.Queue()
    requests.put(p4.StreamMessageRequest(arbitration=WHO))
    replies = stub.StreamChannel(iter(requests.get, None))
    assert next(replies).arbitration.status.code == 0

    (pipeline,) = manifest["pipelines"]
    request = p4.SetForwardingPipelineConfigRequest(action="VERIFY_AND_COMMIT", **WHO)
    p4info = "p4info_text" if manifest["entries_format"] == "text" else "p4info"
    parse(folder / pipeline[p4info], request.config.p4info)
    request.config.p4_device_config = (folder / pipeline["device_config"]).read_bytes()
    stub.SetForwardingPipelineConfig(request)
    for name in switch["files"]:
        stub.Write(parse(folder / name, p4.WriteRequest(**WHO)))
    requests.put(None)


def packet_message():
    """What BMv2's data plane exchanges, in both directions."""
    file = descriptor_pb2.FileDescriptorProto(name="packet.proto", syntax="proto3")
    message = file.message_type.add(name="Packet")
    message.field.add(name="device_id", number=2, type="TYPE_UINT64")
    message.field.add(name="port", number=3, type="TYPE_UINT32")
    message.field.add(name="frame", number=4, type="TYPE_BYTES")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Packet"))


Packet = packet_message()


def attach(position, address, outputs):
    """Returns the queue of the switch's input. Its output goes to `outputs`."""
    inputs = queue.Queue()
    call = channel(address).stream_stream(
        "/p4.bm.DataplaneInterface/PacketStream", Packet.SerializeToString, Packet.FromString
    )

    def pump():
        for packet in call(iter(inputs.get, None), wait_for_ready=True):
            outputs.put((position, packet.port, packet.frame))

    threading.Thread(target=pump, daemon=True).start()
    return inputs


def udp(destination, source_port):
    addresses = ipaddress.ip_address("10.1.0.1").packed + ipaddress.ip_address(destination).packed
    ip = struct.pack("!BBHHHBBH", 0x45, 0, 28, 0, 0, 64, 17, 0) + addresses
    checksum = -sum(struct.unpack("!10H", ip)) % 0xFFFF
    ip = ip[:10] + struct.pack("!H", checksum) + ip[12:]
    ethernet = bytes.fromhex("02b400000001 020000000101 0800")
    return ethernet + ip + struct.pack("!4H", source_port, 53, 8, 0)


def main(folder, job):
    manifest = json.loads((folder / "manifest.json").read_text())
    outputs, inputs, cables = queue.Queue(), [], {}
    for position, (control, packets) in enumerate(job["switches"]):
        load(control, folder, manifest, manifest["switches"][position])
        inputs.append(attach(position, packets, outputs))
    for a, a_port, b, b_port in job["cables"]:
        cables[a, a_port], cables[b, b_port] = (b, b_port), (a, a_port)

    arrived = collections.Counter()
    for destination in job["to"]:
        for flow in range(FLOWS):
            place, frame = job["from"], udp(destination, 1024 + flow)
            while place:
                inputs[place[0]].put(Packet(device_id=1, port=place[1], frame=frame))
                switch, port, frame = outputs.get(timeout=30)
                place = cables.get((switch, port))
            arrived[f"{destination} at switch {switch} port {port} for {frame[:6].hex()}"] += 1
    print(json.dumps(arrived))
    for switch in inputs:
        switch.put(None)


main(Path(sys.argv[1]), json.loads(sys.argv[2]))
