//! Makes the calls that a tape recorded, on another serializer.

use serde::ser::{
    Serialize, SerializeMap, SerializeSeq, SerializeStruct, SerializeStructVariant, SerializeTuple,
    SerializeTupleStruct, SerializeTupleVariant, Serializer,
};

use super::tape::{Kind, Label, Name, Node, Nodes};

impl Serialize for Node<'_> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        match self.kind {
            Kind::Bool => output.serialize_bool(self.payload == [1]),
            Kind::I8 => output.serialize_i8(i8::from_ne_bytes(self.array())),
            Kind::I16 => output.serialize_i16(i16::from_ne_bytes(self.array())),
            Kind::I32 => output.serialize_i32(i32::from_ne_bytes(self.array())),
            Kind::I64 => output.serialize_i64(i64::from_ne_bytes(self.array())),
            Kind::I128 => output.serialize_i128(i128::from_ne_bytes(self.array())),
            Kind::U8 => output.serialize_u8(u8::from_ne_bytes(self.array())),
            Kind::U16 => output.serialize_u16(u16::from_ne_bytes(self.array())),
            Kind::U32 => output.serialize_u32(u32::from_ne_bytes(self.array())),
            Kind::U64 => output.serialize_u64(u64::from_ne_bytes(self.array())),
            Kind::U128 => output.serialize_u128(u128::from_ne_bytes(self.array())),
            Kind::F32 => output.serialize_f32(f32::from_ne_bytes(self.array())),
            Kind::F64 => output.serialize_f64(f64::from_ne_bytes(self.array())),
            Kind::Char => {
                let code = u32::from_ne_bytes(self.array());
                output.serialize_char(char::from_u32(code).expect("it was a char"))
            }
            Kind::Str => {
                output.serialize_str(std::str::from_utf8(self.payload).expect("it was a str"))
            }
            Kind::Bytes => output.serialize_bytes(self.payload),
            Kind::Group => {
                let (label, declared, children) = self.group();
                replay(label, declared, children, output)
            }
        }
    }
}

/// Writes a group.
pub(super) fn replay<W: Serializer>(
    label: Label,
    declared: Option<usize>,
    mut children: Nodes<'_>,
    output: W,
) -> Result<W::Ok, W::Error> {
    let mut only_child = move || children.next().expect("a wrapper has a child");
    let len = declared.unwrap_or(usize::MAX);
    match label {
        Label::None => output.serialize_none(),
        Label::Some => output.serialize_some(&only_child()),
        Label::Unit => output.serialize_unit(),
        Label::UnitStruct(name) => output.serialize_unit_struct(name),
        Label::UnitVariant((name, index, variant)) => {
            output.serialize_unit_variant(name, index, variant)
        }
        Label::NewtypeStruct(name) => output.serialize_newtype_struct(name, &only_child()),
        Label::NewtypeVariant((name, index, variant)) => {
            output.serialize_newtype_variant(name, index, variant, &only_child())
        }
        Label::Seq => {
            let mut group = output.serialize_seq(declared)?;
            children.try_for_each(|child| group.serialize_element(&child))?;
            group.end()
        }
        Label::Tuple => {
            let mut group = output.serialize_tuple(len)?;
            children.try_for_each(|child| group.serialize_element(&child))?;
            group.end()
        }
        Label::TupleStruct(name) => {
            let mut group = output.serialize_tuple_struct(name, len)?;
            children.try_for_each(|child| group.serialize_field(&child))?;
            group.end()
        }
        Label::TupleVariant((name, index, variant)) => {
            let mut group = output.serialize_tuple_variant(name, index, variant, len)?;
            children.try_for_each(|child| group.serialize_field(&child))?;
            group.end()
        }
        Label::Map => {
            let mut group = output.serialize_map(declared)?;
            while let (Some(key), Some(value)) = (children.next(), children.next()) {
                group.serialize_entry(&key, &value)?;
            }
            group.end()
        }
        Label::Struct(name) => {
            let mut group = output.serialize_struct(name, len)?;
            children.map(field).try_for_each(|field| match field {
                (name, Some(value)) => group.serialize_field(name, &value),
                (name, None) => group.skip_field(name),
            })?;
            group.end()
        }
        Label::StructVariant((name, index, variant)) => {
            let mut group = output.serialize_struct_variant(name, index, variant, len)?;
            children.map(field).try_for_each(|field| match field {
                (name, Some(value)) => group.serialize_field(name, &value),
                (name, None) => group.skip_field(name),
            })?;
            group.end()
        }
        Label::Field(_) => unreachable!("a field is written by its struct"),
    }
}

/// The name of a struct's child, and its value unless it was skipped.
fn field(child: Node<'_>) -> (Name, Option<Node<'_>>) {
    let (Label::Field(name), _, mut value) = child.group() else {
        unreachable!("a struct's children are fields");
    };
    (name, value.next())
}
