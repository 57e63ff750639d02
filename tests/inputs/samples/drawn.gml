Creator "an editor"
Version 2.2
graph
[
  # Lists nest, and their keys may be called anything.
  stats [ node 3 edge [ source 9 ] ]
  node [ id 10 label "Z&#252;rich" graphics [ x -1.5E2 ] ]
  node [ id 20 label "no" ]
  node [ id 30 label "007" ]
  edge [ source 10 target 20 capacity 10 ]
  edge [ source 20 target 30 capacity 2.5 note "a ] in
    a string" ]
  edge[source 30 target 10 capacity 1.0e1]
]
