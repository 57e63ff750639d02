//! Our own declarations of the protocol, against the official ones.

mod needs_python {
    use prost_reflect::{DescriptorPool, FieldDescriptor, Kind, MethodDescriptor};

    use crate::lab;

    /// All that decides how a field looks on the wire and in the text format.
    fn shape(field: &FieldDescriptor) -> String {
        let kind = match field.kind() {
            Kind::Message(message) => message.full_name().to_owned(),
            Kind::Enum(choices) => choices.full_name().to_owned(),
            scalar => format!("{scalar:?}"),
        };
        let oneof = field.containing_oneof().map(|oneof| oneof.name().to_owned());
        format!(
            "{} {kind} {:?} {} {oneof:?}",
            field.number(),
            field.cardinality(),
            field.is_packed()
        )
    }

    fn signature(method: &MethodDescriptor) -> (String, String, bool, bool) {
        let (input, output) =
            (method.input().full_name().into(), method.output().full_name().into());
        (input, output, method.is_client_streaming(), method.is_server_streaming())
    }

    #[test]
    #[ignore = "needs python"]
    fn every_declaration_is_the_official_one() {
        let dump = lab::python("descriptors.py").output().unwrap();
        assert!(dump.status.success(), "{}", String::from_utf8_lossy(&dump.stderr));
        let official = DescriptorPool::decode(&*dump.stdout).unwrap();
        let ours = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
        let ours = DescriptorPool::decode(&ours[..]).unwrap();

        let mut differing = Vec::new();
        for message in ours.all_messages() {
            let theirs = official
                .get_message_by_name(message.full_name())
                .ok_or(message.full_name())
                .unwrap();
            for field in message.fields() {
                let theirs =
                    theirs.get_field_by_name(field.name()).ok_or(field.full_name()).unwrap();
                if shape(&field) != shape(&theirs) {
                    differing.push((field.full_name().to_owned(), shape(&field), shape(&theirs)));
                }
            }
        }
        // The one deliberate difference: a message and bytes are the same on the wire.
        let p4info = [
            "p4.v1.ForwardingPipelineConfig.p4info",
            "1 bytes Optional false None",
            "1 p4.config.v1.P4Info Optional false None",
        ];
        assert_eq!(differing, [p4info.map(str::to_owned).into()]);

        for choices in ours.all_enums() {
            let theirs =
                official.get_enum_by_name(choices.full_name()).ok_or(choices.full_name()).unwrap();
            for value in choices.values() {
                let number = theirs.get_value_by_name(value.name()).map(|value| value.number());
                assert_eq!(number, Some(value.number()), "{}", value.full_name());
            }
        }
        let service = |pool: &DescriptorPool| pool.get_service_by_name("p4.v1.P4Runtime").unwrap();
        assert_eq!(service(&ours).methods().len(), 5);
        for method in service(&ours).methods() {
            let theirs = service(&official).methods().find(|theirs| theirs.name() == method.name());
            assert_eq!(theirs.as_ref().map(signature), Some(signature(&method)));
        }
    }
}
