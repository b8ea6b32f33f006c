% Three rows of n flags, in ascending order, so that each set of rows is one model.
row(1..3). column(0..n-1).
{ on(R, C) } :- row(R), column(C).
equal(R, 0) :- row(R), row(R + 1).
equal(R, C + 1) :- equal(R, C), on(R, C), on(R + 1, C).
equal(R, C + 1) :- equal(R, C), column(C), not on(R, C), not on(R + 1, C).
:- equal(R, C), on(R, C), not on(R + 1, C).
:- equal(R, n).
differ(R, S, C) :- on(R, C), row(S), not on(S, C).
differ(R, S, C) :- differ(S, R, C).
:- differ(R, S, C + 2), C = (0; 3), not differ(R, S, C), not differ(R, S, C + 1).
