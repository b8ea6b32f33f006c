#const rows = 5.
bit(0..1).
1 { row(A, B, C, D, E, F, G) : bit(A), bit(B), bit(C), bit(D), bit(E), bit(F), bit(G) } rows.
gives(1, (A, B), C) :- row(A, B, C, _, _, _, _).
gives(2, (C, D), E) :- row(_, _, C, D, E, _, _).
gives(3, (E, F), G) :- row(_, _, _, _, E, F, G).
gives(4, (G, B, D), A) :- row(A, B, _, D, _, _, G).
:- gives(N, Left, 0), gives(N, Left, 1).
