//! A `StripedMap` buffers what its values say to a serializer. It must pass on exactly that.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::Mutex;

use serde::ser::{Error, SerializeSeq};
use serde::{Serialize, Serializer};
use serde_test::{Configure, Token, Token::*, assert_ser_tokens};
use tidemap::{StripedMap, StripedSet};

use crate::meter::Meter;

/// Checks that `value` makes the calls `tokens`, alone and in a map.
#[track_caller]
fn assert_passed_on(value: impl Serialize, tokens: &[Token]) {
    assert_ser_tokens(&(&value).compact(), tokens);
    let in_map = [
        &[
            Map {
                len: Option::Some(1),
            },
            Char('k'),
        ],
        tokens,
        &[MapEnd],
    ]
    .concat();
    assert_ser_tokens(&StripedMap::from([('k', value)]).compact(), &in_map);
}

/// Makes the calls that no derived or standard implementation does.
enum Odd {
    Bytes,
    UnknownLength,
    Failing,
}

impl Serialize for Odd {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        match self {
            Self::Bytes => output.serialize_bytes(&[0, 255]),
            Self::UnknownLength => {
                let mut items = output.serialize_seq(Option::None)?;
                items.serialize_element(&1_u8)?;
                items.end()
            }
            Self::Failing => Err(W::Error::custom("not today")),
        }
    }
}

#[test]
fn every_scalar_is_passed_on() {
    let signed = (i8::MIN, i16::MIN, i32::MIN, i64::MIN);
    let unsigned = (1_u8, 2_u16, 3_u32, u64::MAX);
    let four = Tuple { len: 4 };
    assert_passed_on(
        signed,
        &[
            four,
            I8(signed.0),
            I16(signed.1),
            I32(signed.2),
            I64(signed.3),
            TupleEnd,
        ],
    );
    assert_passed_on(
        unsigned,
        &[four, U8(1), U16(2), U32(3), U64(u64::MAX), TupleEnd],
    );
    assert_passed_on(
        (true, false, 0.1_f32, 0.1),
        &[four, Bool(true), Bool(false), F32(0.1), F64(0.1), TupleEnd],
    );
    assert_passed_on(
        ('潮', "", "marée", Odd::Bytes),
        &[
            four,
            Char('潮'),
            Str(""),
            Str("marée"),
            Bytes(&[0, 255]),
            TupleEnd,
        ],
    );
    let wide = serde_json::to_string(&StripedMap::from([(i128::MIN, u128::MAX)]));
    assert_eq!(
        wide.unwrap(),
        format!(r#"{{"{}":{}}}"#, i128::MIN, u128::MAX)
    );
}

#[test]
fn every_kind_of_struct_and_collection_is_passed_on() {
    #[derive(Serialize)]
    struct Marker;
    #[derive(Serialize)]
    struct Wrapper(Option<()>);
    #[derive(Serialize)]
    struct Pair(Marker, Wrapper);
    #[derive(Serialize)]
    struct Record {
        #[serde(skip_serializing_if = "Vec::is_empty")]
        skipped: Vec<u8>,
        kept: Option<u8>,
    }
    let pair = [
        TupleStruct {
            name: "Pair",
            len: 2,
        },
        UnitStruct { name: "Marker" },
        NewtypeStruct { name: "Wrapper" },
        Some,
        Unit,
        TupleStructEnd,
    ];
    assert_passed_on(Pair(Marker, Wrapper(Option::Some(()))), &pair);
    let record = Record {
        skipped: vec![],
        kept: Option::None,
    };
    assert_passed_on(
        record,
        &[
            Struct {
                name: "Record",
                len: 1,
            },
            Str("kept"),
            None,
            StructEnd,
        ],
    );
    assert_passed_on(
        Odd::UnknownLength,
        &[Seq { len: Option::None }, U8(1), SeqEnd],
    );
    let len = Option::Some(1);
    assert_passed_on(
        BTreeMap::from([(1_u8, vec![2_u8])]),
        &[Map { len }, U8(1), Seq { len }, U8(2), SeqEnd, MapEnd],
    );
    assert_passed_on(StripedSet::from([2_u8]), &[Seq { len }, U8(2), SeqEnd]);
}

#[test]
fn every_kind_of_variant_is_passed_on_by_name_and_by_index() {
    #[derive(Serialize)]
    enum Shape {
        Point,
        Circle(u8),
        Line(u8, u8),
        Square { side: u8 },
    }
    let shapes = [
        Shape::Point,
        Shape::Circle(1),
        Shape::Line(2, 3),
        Shape::Square { side: 4 },
    ];
    let (ours, std) = (
        StripedMap::from([(0, &shapes)]),
        BTreeMap::from([(0, &shapes)]),
    );
    assert_eq!(
        serde_json::to_string(&ours).unwrap(),
        serde_json::to_string(&std).unwrap()
    );
    assert_eq!(
        bincode::serialize(&ours).unwrap(),
        bincode::serialize(&std).unwrap()
    );
}

#[test]
fn a_value_is_told_whether_the_format_is_for_people() {
    let map = StripedMap::from([(1_u8, Ipv4Addr::LOCALHOST)]);
    assert_eq!(serde_json::to_string(&map).unwrap(), r#"{"1":"127.0.0.1"}"#);
    assert_eq!(bincode::serialize(&map).unwrap()[8..], [1, 127, 0, 0, 1]);
}

#[test]
fn a_value_that_fails_gives_its_message_and_leaves_the_map_usable() {
    let map = StripedMap::from([(1, vec![Odd::Bytes, Odd::Failing])]);
    assert_eq!(
        serde_json::to_string(&map).unwrap_err().to_string(),
        "not today"
    );
    map.modify(&1, Vec::pop);
    assert_eq!(serde_json::to_string(&map).unwrap(), r#"{"1":[[0,255]]}"#);
}

#[test]
fn values_need_no_clone_and_the_buffer_stays_near_their_size() {
    let map = StripedMap::from([(1, Mutex::new(vec![7_u8; 100_000]))]);
    let meter = Meter::start();
    assert_eq!(bincode::serialized_size(&map).unwrap(), 8 + 4 + 8 + 100_000);
    assert!(meter.take_peak() < 600_000);
}
