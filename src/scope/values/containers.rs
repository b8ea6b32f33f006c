//! Arrays, ranges and networks worth trying on a column, given the constants of its CHECKs.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::ValueStream;
use crate::model::value::{Array, Cut, Kind, Network, Range, Span, Value};
use crate::scope::{Grid, ValueLimits, ValueSequence};

/// The elements of an array, the bounds of a range, or else the value itself.
pub fn parts(value: &Value) -> Vec<&Value> {
    match value {
        Value::Array(array) => array.items.iter().collect(),
        Value::Range(range) => range
            .spans
            .iter()
            .flat_map(|span| [&span.start, &span.end])
            .filter_map(Cut::value)
            .collect(),
        other => vec![other],
    }
}

/// Arrays of the lengths that are mentioned, of the usual elements and of those that are mentioned.
pub fn array_streams(element: &Kind, constants: &[Value]) -> Vec<ValueStream> {
    let array = |items: Vec<Value>| Value::Array(Box::new(Array::of(items)));
    let usual = || ValueSequence::new(element, &ValueLimits::default(), 1 << 16).iter();
    let mentioned: Vec<Value> = constants
        .iter()
        .flat_map(parts)
        .filter(|&part| element.convert(&mut part.clone()))
        .take(64)
        .cloned()
        .collect();
    let numbers = constants
        .iter()
        .filter_map(Value::as_integer)
        .filter(|length| (0..1000).contains(length));
    let mut streams: Vec<ValueStream> = Vec::new();
    for length in [1]
        .into_iter()
        .chain(numbers.flat_map(|length| [length as usize, length as usize + 1]))
    {
        streams.push(Box::new(usual().map(move |item| array(vec![item; length]))));
        streams.push(Box::new(
            mentioned
                .clone()
                .into_iter()
                .map(move |item| array(vec![item; length])),
        ));
    }
    streams.push(Box::new(
        usual().map(move |item| array([&mentioned[..], &[item]].concat())),
    ));
    streams
}

/// Ranges of several lengths side by side, from the usual start and around each constant; then unbounded ones.
pub fn range_streams(of: &Kind, is_multi: bool, constants: &[Value]) -> Vec<ValueStream> {
    let Some(grid) = Grid::of(of) else {
        return Vec::new();
    };
    let anchors = constants
        .iter()
        .flat_map(parts)
        .take(16)
        .map(|bound| grid.first_above(bound, true));
    let range = move |start, end| {
        Value::Range(Box::new(Range {
            spans: vec![Span { start, end }],
            is_multi,
        }))
    };
    let mut streams: Vec<ValueStream> = Vec::new();
    for anchor in [grid.origin].into_iter().chain(anchors) {
        let lengths = grid
            .strides
            .iter()
            .flat_map(|stride| [1, 7, 30, 400].map(|times| times * stride));
        for length in lengths.flat_map(|length| [length, -length]) {
            let grid = grid.clone();
            let positions = grid.positions.clone();
            let starts = (0..).map(move |step| anchor + length.min(0) + step * length);
            let inside = starts.take_while(move |start| {
                positions.contains(start) && positions.contains(&(start + length.abs()))
            });
            streams.push(Box::new(inside.map(move |start| {
                range(
                    Cut::Before(grid.value(start)),
                    Cut::Before(grid.value(start + length.abs())),
                )
            })));
        }
    }
    let usual = || ValueSequence::new(of, &ValueLimits::default(), 1 << 16).iter();
    streams.push(Box::new(
        usual().map(move |start| range(Cut::Before(start), Cut::Last)),
    ));
    streams.push(Box::new(
        usual().map(move |end| range(Cut::First, Cut::Before(end))),
    ));
    streams
}

/// The hosts of each network that is mentioned, IPv6 hosts, and networks with each prefix that is mentioned.
pub fn network_streams(constants: &[Value]) -> Vec<ValueStream> {
    let after = |first: IpAddr, step: u128, prefix: Option<u8>| -> ValueStream {
        Box::new((1..1 << 24).map(move |number: u128| {
            let host = Network::host(match first {
                IpAddr::V4(first) => {
                    Ipv4Addr::from(first.to_bits().wrapping_add((number * step) as u32)).into()
                }
                IpAddr::V6(first) => {
                    Ipv6Addr::from(first.to_bits().wrapping_add(number * step)).into()
                }
            });
            Value::Network(Network {
                prefix: prefix.unwrap_or(host.prefix),
                ..host
            })
        }))
    };
    let mut streams = vec![after(Ipv6Addr::from(0xfd00 << 112).into(), 1, None)];
    for constant in constants {
        match *constant {
            Value::Network(network) => streams.push(after(network.address, 1, None)),
            Value::Int(prefix @ 2..=32) => {
                for prefix in [prefix as u8, prefix as u8 - 1] {
                    streams.push(after(
                        Ipv4Addr::new(10, 0, 0, 0).into(),
                        1 << (32 - prefix),
                        Some(prefix),
                    ));
                }
            }
            _ => {}
        }
    }
    streams
}
