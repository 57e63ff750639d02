//! What the controller answers to hosts.

use std::net::IpAddr;

use super::*;
use crate::lab::cables::GATEWAY;

const HOST: [u8; 6] = [2, 0, 0, 0, 1, 1];

fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace([' ', '\n'], "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

/// What the host at `a:9` gets when a switch hands over `packet`.
async fn answer(
    fabric: &Simulation,
    at: (usize, u128),
    reason: u8,
    source: [u8; 6],
    packet: &str,
) -> Vec<u8> {
    fabric.cables().punt(at, reason, [&GATEWAY[..], &source, &hex(packet)].concat());
    sleep(seconds(0.01)).await;
    let (end, frame) = fabric.cables().to_hosts.pop().unwrap();
    assert_eq!((end, &frame[..12]), ((0, 9), &[HOST, GATEWAY].concat()[..]));
    frame[12..].to_vec()
}

/// The packets were made with Scapy.
#[test]
fn the_gateway_answers_a_ping_and_a_switch_an_expired_packet() {
    running(&compile(FABRIC, &[]).bundle, async |fabric| {
        let held = fabric.switches[0].snapshot().await;
        for (table, gateway) in [("gateway_v4", "10.1.0.254"), ("gateway_v6", "fe80::1")] {
            let key = match gateway.parse().unwrap() {
                IpAddr::V4(address) => address.to_bits().into(),
                IpAddr::V6(address) => address.to_bits(),
            };
            assert_eq!(held.calls(table, &[key]).len(), 1, "{gateway}");
        }
        // A host's own address is not taken for the gateway's.
        assert_eq!(held.calls("gateway_v4", &[0x0a01_0001]), []);

        let labelled = [0x0e, 0xb4, 0, 1, 0, 1];
        for (at, reason, source, asked, answered) in [
            ((0, 9), 13, HOST, PING_V4, PONG_V4),
            ((0, 9), 13, HOST, PING_V6, PONG_V6),
            ((2, 2), 7, labelled, EXPIRED_V4, EXCEEDED_V4),
            ((2, 2), 7, labelled, EXPIRED_V6, EXCEEDED_V6),
        ] {
            assert_eq!(answer(fabric, at, reason, source, asked).await, hex(answered));
        }
    });
}

const PING_V4: &str = "
    08004500002f00010000400165cd0a0100010a0100fe0800f857000700013031323334353637383961626364
    6566676869";
const PONG_V4: &str = "
    08004500002f00000000400165ce0a0100fe0a01000100000058000700013031323334353637383961626364
    6566676869";
const PING_V6: &str = "
    86dd60000000000b3a40fe800000000000000000000000000005fe8000000000000000000000000000018000
    af45000700016f6464";
const PONG_V6: &str = "
    86dd60000000000b3a40fe800000000000000000000000000001fe8000000000000000000000000000058100
    ae45000700016f6464";
const EXPIRED_V4: &str = "
    08004500001c000100000111edcd0a010001c00002010fa0829a0008a1a0";
const EXCEEDED_V4: &str = "
    080045000038000000004001aaaec61200030a0100010b00c11c000000004500001c000100000111edcd0a01
    0001c00002010fa0829a0008a1a0";
const EXPIRED_V6: &str = "
    86dd600000000008110120010db800010000000000000000000520010db80009000000000000000000010fa0
    829a00081222";
const EXCEEDED_V6: &str = "
    86dd6000000000383a402001000200000000000000000000000320010db80001000000000000000000050300
    3dd800000000600000000008110120010db800010000000000000000000520010db800090000000000000000
    00010fa0829a00081222";
