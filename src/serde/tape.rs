//! What some values said to a serializer, kept so that it can be said again to another.
//!
//! A tape is a list of nodes, each a [`Kind`] in one byte and then its payload. A payload whose
//! width the kind does not fix has its length in front, so any node can be stepped over. That of a
//! group is the number of its [`Label`], the length that it declared, and its children.

use std::collections::HashMap;

use crate::hash::UniversalState;

const WORD: usize = size_of::<usize>();

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Bool,
    I8,
    I16,
    I32,
    I64,
    I128,
    U8,
    U16,
    U32,
    U64,
    U128,
    F32,
    F64,
    Char,
    Str,
    Bytes,
    Group,
}

impl Kind {
    /// Each kind, in the order of declaration, with the width of its payload.
    const ALL: [(Self, Option<usize>); 17] = [
        (Self::Bool, Some(1)),
        (Self::I8, Some(1)),
        (Self::I16, Some(2)),
        (Self::I32, Some(4)),
        (Self::I64, Some(8)),
        (Self::I128, Some(16)),
        (Self::U8, Some(1)),
        (Self::U16, Some(2)),
        (Self::U32, Some(4)),
        (Self::U64, Some(8)),
        (Self::U128, Some(16)),
        (Self::F32, Some(4)),
        (Self::F64, Some(8)),
        (Self::Char, Some(4)),
        (Self::Str, None),
        (Self::Bytes, None),
        (Self::Group, None),
    ];
}

pub(super) type Name = &'static str;

/// An enum's name, and the index and name of one of its variants.
pub(super) type Variant = (Name, u32, Name);

/// The call that made a group. A tape keeps each different label once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Label {
    None,
    Some,
    Unit,
    UnitStruct(Name),
    UnitVariant(Variant),
    NewtypeStruct(Name),
    NewtypeVariant(Variant),
    Seq,
    Tuple,
    TupleStruct(Name),
    TupleVariant(Variant),
    Map,
    Struct(Name),
    StructVariant(Variant),
    /// A child of a struct. It has no child itself if the field was skipped.
    Field(Name),
}

pub(super) struct Tape {
    bytes: Vec<u8>,
    labels: Vec<Label>,
    numbers: HashMap<Label, usize, UniversalState>,
    /// What the serializer that is to get the tape says of itself.
    pub(super) human_readable: bool,
}

/// Where the length of an unfinished group is to go.
pub(super) struct Opened(usize);

impl Tape {
    pub(super) fn new(human_readable: bool) -> Self {
        Self {
            bytes: Vec::new(),
            labels: Vec::new(),
            numbers: HashMap::default(),
            human_readable,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, kind: Kind, payload: &[u8]) {
        self.bytes.push(kind as u8);
        if Kind::ALL[kind as usize].1.is_none() {
            self.bytes.extend(payload.len().to_ne_bytes());
        }
        self.bytes.extend_from_slice(payload);
    }

    /// Begins a group, whose children are the nodes pushed until it is closed.
    pub(super) fn open(&mut self, label: Label, declared: Option<usize>) -> Opened {
        let number = *self.numbers.entry(label).or_insert_with(|| {
            self.labels.push(label);
            self.labels.len() - 1
        });
        self.push(Kind::Group, &[]);
        let opened = Opened(self.bytes.len());
        self.bytes.extend(number.to_ne_bytes());
        self.bytes
            .extend(declared.unwrap_or(usize::MAX).to_ne_bytes());
        opened
    }

    pub(super) fn close(&mut self, Opened(start): Opened) {
        let length = self.bytes.len() - start;
        self.bytes[start - WORD..start].copy_from_slice(&length.to_ne_bytes());
    }

    /// Runs `record`, and takes back what it pushed if it fails, as its caller may go on.
    pub(super) fn all_or_nothing<E>(
        &mut self,
        record: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        let before = self.bytes.len();
        record(self).inspect_err(|_| self.bytes.truncate(before))
    }

    pub(super) fn nodes(&self) -> Nodes<'_> {
        Nodes {
            labels: &self.labels,
            rest: &self.bytes,
        }
    }
}

/// Some nodes of a tape, one after another.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    labels: &'a [Label],
    rest: &'a [u8],
}

impl<'a> Nodes<'a> {
    #[inline]
    fn take_bytes(&mut self, count: usize) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(count);
        taken
    }

    #[inline]
    fn take_word(&mut self) -> usize {
        usize::from_ne_bytes(self.take_bytes(WORD).try_into().expect("a word was taken"))
    }
}

impl<'a> Iterator for Nodes<'a> {
    type Item = Node<'a>;

    #[inline]
    fn next(&mut self) -> Option<Node<'a>> {
        let kind;
        (kind, self.rest) = self.rest.split_first()?;
        let (kind, width) = Kind::ALL[usize::from(*kind)];
        let width = width.unwrap_or_else(|| self.take_word());
        Some(Node {
            kind,
            payload: self.take_bytes(width),
            labels: self.labels,
        })
    }
}

pub(super) struct Node<'a> {
    pub(super) kind: Kind,
    pub(super) payload: &'a [u8],
    labels: &'a [Label],
}

impl<'a> Node<'a> {
    /// The payload of a number.
    pub(super) fn array<const N: usize>(&self) -> [u8; N] {
        self.payload.try_into().expect("the kind fixes the width")
    }

    /// The label, declared length and children of a group.
    pub(super) fn group(&self) -> (Label, Option<usize>, Nodes<'a>) {
        let mut children = Nodes {
            labels: self.labels,
            rest: self.payload,
        };
        let label = self.labels[children.take_word()];
        let declared = Some(children.take_word()).filter(|&length| length != usize::MAX);
        (label, declared, children)
    }
}
