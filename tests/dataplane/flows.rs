//! A flow's one path, without switches. The testbed's `paths` check holds it against packets.

use topo2p4::testbed::{Flow, FlowTracer};
use topo2p4::{Tracer, compile, topology};

use crate::checkout;

#[test]
fn a_flow_is_read_or_refused_with_the_cause() {
    let flow = |text: &str| text.parse::<Flow>();
    assert_eq!(flow("10.0.0.1, 10.0.0.2, TCP, 1, 2"), flow("10.0.0.1,10.0.0.2,6,1,2"));
    assert_ne!(flow("::1,::2,udp,1,2").unwrap(), flow("::1,::2,udp,1,3").unwrap());
    // ICMP has no ports.
    assert_eq!(flow("::1,::2,58,1,2").unwrap(), flow("::1,::2,58,0,0").unwrap());
    for (text, cause) in [
        ("10.0.0.1,10.0.0.2,tcp,1", "a flow is SRC_IP,"),
        ("10.0.0.1,::2,tcp,1,2", "IPv4 and the other IPv6"),
        ("10.0.0,10.0.0.2,tcp,1,2", "not an IP address"),
        ("::1,::2,256,1,2", "protocol number"),
        ("::1,::2,tcp,1,65536", "not a port"),
    ] {
        assert!(flow(text).unwrap_err().contains(cause), "{text}");
    }
}

#[test]
fn many_flows_add_up_to_the_shares_of_their_commodity() {
    const FLOWS: u16 = 2000;
    let fabric =
        topology::load(checkout().join("tests/dataplane/mixed.yaml").to_str().unwrap()).unwrap();
    let bundle = compile(&fabric, &Default::default()).unwrap().bundle;
    let mut tracer = FlowTracer::new(&bundle);
    let mut path = |port: u16| {
        tracer.path(&format!("10.1.0.2,10.7.7.7,udp,{port},53").parse().unwrap()).unwrap()
    };
    let paths: Vec<_> = (0..FLOWS).map(&mut path).collect();
    let (first, last) = (paths[0][0], *paths[0].last().unwrap());
    assert_eq!((first.in_port, last.out_port), (2, 300));

    let traces = Tracer::new(&bundle).trace(first.switch, Some(last.switch)).unwrap();
    assert!(traces[0].shares.len() > 2);
    for share in &traces[0].shares {
        let steps = paths.iter().flat_map(|path| path.windows(2));
        let flows = steps.filter(|step| (step[0].switch, step[1].switch) == (share.from, share.to));
        // Four standard deviations at the most.
        let error = flows.count() as f64 / f64::from(FLOWS) - share.share;
        assert!(error.abs() < 2.0 / f64::from(FLOWS).sqrt(), "{share:?} is off by {error}");
    }

    for text in ["9.9.9.9,10.1.0.1,tcp,1,2", "10.1.0.1,9.9.9.9,tcp,1,2"] {
        let error = tracer.path(&text.parse().unwrap()).unwrap_err();
        assert!(error.to_string().contains("no host has 9.9.9.9"), "{error}");
    }
}
