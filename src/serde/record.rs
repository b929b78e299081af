//! A serializer that writes to a [`Tape`].

use serde::de::value::Error;
use serde::ser::{self, Serialize, Serializer};

use super::tape::{Kind, Label, Name, Opened, Tape};

type Recorded = Result<(), Error>;

/// Adds `value` to `tape` as one node.
pub(super) fn record(tape: &mut Tape, value: &(impl Serialize + ?Sized)) -> Recorded {
    tape.all_or_nothing(|tape| value.serialize(Recorder(tape)))
}

struct Recorder<'a>(&'a mut Tape);

/// A group that is still getting children.
struct Group<'a>(&'a mut Tape, Opened);

impl<'a> Recorder<'a> {
    #[inline]
    fn leaf(self, kind: Kind, payload: &[u8]) -> Recorded {
        self.0.push(kind, payload);
        Ok(())
    }

    fn group(self, label: Label, declared: Option<usize>) -> Result<Group<'a>, Error> {
        let opened = self.0.open(label, declared);
        Ok(Group(self.0, opened))
    }

    fn childless(self, label: Label) -> Recorded {
        self.group(label, None)?.close()
    }

    fn around(self, label: Label, child: &(impl Serialize + ?Sized)) -> Recorded {
        let group = self.group(label, None)?;
        record(group.0, child)?;
        group.close()
    }
}

impl Group<'_> {
    fn field(&mut self, name: Name, value: &(impl Serialize + ?Sized)) -> Recorded {
        self.0
            .all_or_nothing(|tape| Recorder(tape).around(Label::Field(name), value))
    }

    fn close(self) -> Recorded {
        self.0.close(self.1);
        Ok(())
    }
}

impl<'a> Serializer for Recorder<'a> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Group<'a>;
    type SerializeTuple = Group<'a>;
    type SerializeTupleStruct = Group<'a>;
    type SerializeTupleVariant = Group<'a>;
    type SerializeMap = Group<'a>;
    type SerializeStruct = Group<'a>;
    type SerializeStructVariant = Group<'a>;

    fn is_human_readable(&self) -> bool {
        self.0.human_readable
    }

    fn serialize_bool(self, value: bool) -> Recorded {
        self.leaf(Kind::Bool, &[value.into()])
    }

    fn serialize_i8(self, value: i8) -> Recorded {
        self.leaf(Kind::I8, &value.to_ne_bytes())
    }

    fn serialize_i16(self, value: i16) -> Recorded {
        self.leaf(Kind::I16, &value.to_ne_bytes())
    }

    fn serialize_i32(self, value: i32) -> Recorded {
        self.leaf(Kind::I32, &value.to_ne_bytes())
    }

    fn serialize_i64(self, value: i64) -> Recorded {
        self.leaf(Kind::I64, &value.to_ne_bytes())
    }

    fn serialize_i128(self, value: i128) -> Recorded {
        self.leaf(Kind::I128, &value.to_ne_bytes())
    }

    fn serialize_u8(self, value: u8) -> Recorded {
        self.leaf(Kind::U8, &value.to_ne_bytes())
    }

    fn serialize_u16(self, value: u16) -> Recorded {
        self.leaf(Kind::U16, &value.to_ne_bytes())
    }

    fn serialize_u32(self, value: u32) -> Recorded {
        self.leaf(Kind::U32, &value.to_ne_bytes())
    }

    fn serialize_u64(self, value: u64) -> Recorded {
        self.leaf(Kind::U64, &value.to_ne_bytes())
    }

    fn serialize_u128(self, value: u128) -> Recorded {
        self.leaf(Kind::U128, &value.to_ne_bytes())
    }

    fn serialize_f32(self, value: f32) -> Recorded {
        self.leaf(Kind::F32, &value.to_ne_bytes())
    }

    fn serialize_f64(self, value: f64) -> Recorded {
        self.leaf(Kind::F64, &value.to_ne_bytes())
    }

    fn serialize_char(self, value: char) -> Recorded {
        self.leaf(Kind::Char, &u32::from(value).to_ne_bytes())
    }

    fn serialize_str(self, value: &str) -> Recorded {
        self.leaf(Kind::Str, value.as_bytes())
    }

    fn serialize_bytes(self, value: &[u8]) -> Recorded {
        self.leaf(Kind::Bytes, value)
    }

    fn serialize_none(self) -> Recorded {
        self.childless(Label::None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Recorded {
        self.around(Label::Some, value)
    }

    fn serialize_unit(self) -> Recorded {
        self.childless(Label::Unit)
    }

    fn serialize_unit_struct(self, name: Name) -> Recorded {
        self.childless(Label::UnitStruct(name))
    }

    fn serialize_unit_variant(self, name: Name, index: u32, variant: Name) -> Recorded {
        self.childless(Label::UnitVariant((name, index, variant)))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: Name, value: &T) -> Recorded {
        self.around(Label::NewtypeStruct(name), value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: Name,
        index: u32,
        variant: Name,
        value: &T,
    ) -> Recorded {
        self.around(Label::NewtypeVariant((name, index, variant)), value)
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Group<'a>, Error> {
        self.group(Label::Seq, len)
    }

    fn serialize_tuple(self, len: usize) -> Result<Group<'a>, Error> {
        self.group(Label::Tuple, Some(len))
    }

    fn serialize_tuple_struct(self, name: Name, len: usize) -> Result<Group<'a>, Error> {
        self.group(Label::TupleStruct(name), Some(len))
    }

    fn serialize_tuple_variant(
        self,
        name: Name,
        index: u32,
        variant: Name,
        len: usize,
    ) -> Result<Group<'a>, Error> {
        self.group(Label::TupleVariant((name, index, variant)), Some(len))
    }

    fn serialize_map(self, len: Option<usize>) -> Result<Group<'a>, Error> {
        self.group(Label::Map, len)
    }

    fn serialize_struct(self, name: Name, len: usize) -> Result<Group<'a>, Error> {
        self.group(Label::Struct(name), Some(len))
    }

    fn serialize_struct_variant(
        self,
        name: Name,
        index: u32,
        variant: Name,
        len: usize,
    ) -> Result<Group<'a>, Error> {
        self.group(Label::StructVariant((name, index, variant)), Some(len))
    }
}

/// Serde has a trait for each kind of group, with its own name for adding a child.
macro_rules! group_traits {
    ($($group:ident: $($add:ident)* $(@$skip:ident)?;)*) => {$(
        impl ser::$group for Group<'_> {
            type Ok = ();
            type Error = Error;

            $(fn $add<T: Serialize + ?Sized>(&mut self, child: &T) -> Recorded {
                record(self.0, child)
            })*

            $(fn serialize_field<T: Serialize + ?Sized>(&mut self, name: Name, value: &T) -> Recorded {
                self.field(name, value)
            }

            fn $skip(&mut self, name: Name) -> Recorded {
                Recorder(self.0).childless(Label::Field(name))
            })?

            fn end(self) -> Recorded {
                self.close()
            }
        }
    )*};
}

group_traits! {
    SerializeSeq: serialize_element;
    SerializeTuple: serialize_element;
    SerializeTupleStruct: serialize_field;
    SerializeTupleVariant: serialize_field;
    SerializeMap: serialize_key serialize_value;
    SerializeStruct: @skip_field;
    SerializeStructVariant: @skip_field;
}
