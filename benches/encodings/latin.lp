value(0..3).
{ cell(R, C, S) : value(S) } 1 :- value(R), value(C).
:- value(R), value(S), 2 { cell(R, C, S) }.
:- value(C), value(S), 2 { cell(R, C, S) }.
:- not 1 { cell(R, C, S) } 7.
