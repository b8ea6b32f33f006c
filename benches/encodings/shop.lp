id(0..3). flag(0..1).
{ customer(I, V) : flag(V) } 1 :- id(I).
:- not 1 { customer(I, V) } 4.
1 { product(I) : id(I) } 4.
{ purchase(C, P, G) : flag(G) } 1 :- customer(C, _), product(P).
:- not 1 { purchase(C, P, G) } 6.
