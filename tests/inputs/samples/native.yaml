nodes: [Zürich, no, 007]
links:
  - {a: Zürich, b: no, capacity: 10}
  - {a: no, b: 007, capacity: 2.5}
  - {a: 007, b: Zürich, capacity: 10}
