name: lab
topology:
  defaults: {kind: nokia_srlinux}
  groups:
    servers: {kind: linux, image: alpine}
  nodes:
    s1:
    s2: {kind: linux, image: "frrouting/frr:v8"}
    alice: {group: servers, exec: ["touch ran"]}
    bob: {kind: linux}
  links:
    - endpoints: ["s1:e1-5", "s2:eth6"]
    - type: veth
      endpoints:
        - {node: alice, interface: eth1, mac: "08:00:00:00:01:01", ipv4: 10.0.1.1/24}
        - {node: s1, interface: e1-3}
    - endpoints: [bob:eth1, s2:eth4]
    - endpoints: ["s1:e1-9", "host:tap0"]
    - {type: dummy, endpoint: {node: s1, interface: e1-10}}
