"""The frame graph: each frame has a link to a base frame, and chains of links join any two.

`definitions` says what each frame is, `graph` chains the links, and the other modules are the kinds
of link.
"""
