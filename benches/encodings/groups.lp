% Rows of n flags in ascending order. In each group of four the first three determine the fourth, and with reach=1 the next too.
#const rows=3.
row(1..rows). column(0..n-1).
{ on(R, C) } :- row(R), column(C).
equal(R, 0) :- row(R), row(R + 1).
equal(R, C + 1) :- equal(R, C), on(R, C), on(R + 1, C).
equal(R, C + 1) :- equal(R, C), column(C), not on(R, C), not on(R + 1, C).
:- equal(R, C), on(R, C), not on(R + 1, C).
:- equal(R, n).
differ(R, S, C) :- on(R, C), row(S), not on(S, C).
differ(R, S, C) :- differ(S, R, C).
:- differ(R, S, D), column(C), C \ 4 = 0, D = C + 3..C + 3 + reach,
   not differ(R, S, C), not differ(R, S, C + 1), not differ(R, S, C + 2).
