value(0..3).
{ address(I, Z, C, S) : value(Z), value(C), value(S) } 1 :- value(I).
:- not 1 { address(I, Z, C, S) } 4.
gives(1, Z, C) :- address(_, Z, C, _).
gives(2, C, S) :- address(_, _, C, S).
:- gives(N, Left, A), gives(N, Left, B), A < B.
