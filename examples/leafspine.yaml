# Four racks under two spines. One rack is twice the size, and has doubled uplinks.
nodes:
  - {name: leaf1, capacity: 200G}
  - {name: leaf2, capacity: 200G}
  - {name: leaf3, capacity: 200G}
  - {name: leaf4, capacity: 400G}
  - {name: spine1}
  - {name: spine2}
links:
  - {a: leaf1, b: spine1, capacity: 100G}
  - {a: leaf1, b: spine2, capacity: 100G}
  - {a: leaf2, b: spine1, capacity: 100G}
  - {a: leaf2, b: spine2, capacity: 100G}
  - {a: leaf3, b: spine1, capacity: 100G}
  - {a: leaf3, b: spine2, capacity: 100G}
  - {a: leaf4, b: spine1, capacity: 100G}
  - {a: leaf4, b: spine1, capacity: 100G}
  - {a: leaf4, b: spine2, capacity: 100G}
  - {a: leaf4, b: spine2, capacity: 100G}
