value(0..3).
{ row(M, S, D) : value(D) } 1 :- value(M), value(S).
:- not 1 { row(M, S, D) } 6.
