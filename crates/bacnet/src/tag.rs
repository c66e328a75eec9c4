//! Tagged encoding (ASHRAE 135, clause 20.2).

use crate::{
    Malformed, ObjectId, Value,
    value::{BOOLEAN, shortest, unsigned},
};

const CONTEXT: u8 = 0x08;
const OCTET_STRING: u8 = 6;
const OPENING: u8 = 6;
const CLOSING: u8 = 7;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Tag<'a> {
    Application(u8, &'a [u8]),
    Context(u8, &'a [u8]),
    Opening(u8),
    Closing(u8),
}

#[derive(Clone)]
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], Malformed> {
        self.0.split_off(..count).ok_or(Malformed("cut short"))
    }

    fn tag(&mut self) -> Result<Tag<'a>, Malformed> {
        let first = self.take(1)?[0];
        let number = if first >> 4 == 15 {
            self.take(1)?[0]
        } else {
            first >> 4
        };
        let context = first & CONTEXT != 0;
        let length = match first & 7 {
            OPENING if context => return Ok(Tag::Opening(number)),
            CLOSING if context => return Ok(Tag::Closing(number)),
            // A Boolean keeps its value where other types keep their length.
            value if !context && number == BOOLEAN => {
                return Ok(Tag::Application(
                    number,
                    if value == 0 { &[0] } else { &[1] },
                ));
            }
            5 => match self.take(1)?[0] {
                254 => unsigned(self.take(2)?)?,
                255 => unsigned(self.take(4)?)?,
                length => length.into(),
            },
            OPENING | CLOSING => return Err(Malformed("bad tag")),
            length => length.into(),
        };
        let content = self.take(length as usize)?;
        Ok(if context {
            Tag::Context(number, content)
        } else {
            Tag::Application(number, content)
        })
    }

    fn next_if<T>(&mut self, accept: impl FnOnce(Tag<'a>) -> Option<T>) -> Option<T> {
        let mut ahead = self.clone();
        let accepted = accept(ahead.tag().ok()?)?;
        *self = ahead;
        Some(accepted)
    }

    pub(crate) fn opens(&mut self, number: u8) -> bool {
        self.next_if(|tag| (tag == Tag::Opening(number)).then_some(()))
            .is_some()
    }

    pub(crate) fn closes(&mut self, number: u8) -> bool {
        self.next_if(|tag| (tag == Tag::Closing(number)).then_some(()))
            .is_some()
    }

    pub(crate) fn open(&mut self, number: u8) -> Result<(), Malformed> {
        self.opens(number)
            .then_some(())
            .ok_or(Malformed("missing opening tag"))
    }

    /// The content of context tag `number`, if that comes next.
    pub(crate) fn content(&mut self, number: u8) -> Option<&'a [u8]> {
        self.next_if(|tag| match tag {
            Tag::Context(found, content) if found == number => Some(content),
            _ => None,
        })
    }

    pub(crate) fn optional(&mut self, number: u8) -> Result<Option<u32>, Malformed> {
        let content = self.content(number);
        content
            .map(|content| {
                u32::try_from(unsigned(content)?).map_err(|_| Malformed("number too large"))
            })
            .transpose()
    }

    pub(crate) fn number(&mut self, number: u8) -> Result<u32, Malformed> {
        self.optional(number)?.ok_or(Malformed::MISSING_PARAMETER)
    }

    pub(crate) fn object(&mut self, number: u8) -> Result<ObjectId, Malformed> {
        self.number(number).map(ObjectId)
    }

    /// The next value. A constructed one is skipped whole, so that it cannot spoil its neighbours.
    pub(crate) fn value(&mut self) -> Result<Value, Malformed> {
        let mut depth = 0_usize;
        loop {
            match self.tag()? {
                Tag::Application(number, content) if depth == 0 => {
                    return Ok(Value::decode(number, content));
                }
                Tag::Context(number, content) if depth == 0 => {
                    return Ok(Value::Choice(number, content.to_vec()));
                }
                Tag::Opening(_) => depth += 1,
                Tag::Closing(_) => {
                    depth = depth.checked_sub(1).ok_or(Malformed("stray closing tag"))?
                }
                _ => {}
            }
            if depth == 0 {
                return Ok(Value::Other);
            }
        }
    }

    /// The values up to closing tag `number`.
    pub(crate) fn values_until(&mut self, number: u8) -> Result<Vec<Value>, Malformed> {
        let mut values = Vec::new();
        while !self.closes(number) {
            values.push(self.value()?);
        }
        Ok(values)
    }

    pub(crate) fn values(&mut self, number: u8) -> Result<Vec<Value>, Malformed> {
        self.open(number)?;
        self.values_until(number)
    }
}

/// Writes tags numbered below 15, which are all that the services here use.
#[derive(Default)]
pub(crate) struct Writer(pub Vec<u8>);

impl Writer {
    fn primitive(&mut self, first: u8, content: &[u8]) {
        match content.len() {
            length @ 0..5 => self.0.push(first | length as u8),
            length @ 5..254 => self.0.extend([first | 5, length as u8]),
            length @ 254..65536 => self.0.extend(
                [first | 5, 254]
                    .into_iter()
                    .chain((length as u16).to_be_bytes()),
            ),
            length => self.0.extend(
                [first | 5, 255]
                    .into_iter()
                    .chain((length as u32).to_be_bytes()),
            ),
        }
        self.0.extend(content);
    }

    pub(crate) fn number(&mut self, number: u8, value: impl Into<Option<u32>>) {
        if let Some(value) = value.into() {
            self.primitive(number << 4 | CONTEXT, &shortest(value.into()));
        }
    }

    pub(crate) fn object(&mut self, number: u8, object: ObjectId) {
        self.primitive(number << 4 | CONTEXT, &object.0.to_be_bytes());
    }

    /// The value with a context tag in place of its application tag.
    pub(crate) fn in_context(&mut self, number: u8, value: &Value) {
        self.primitive(number << 4 | CONTEXT, &value.encode().1);
    }

    pub(crate) fn octets(&mut self, bytes: &[u8]) {
        self.primitive(OCTET_STRING << 4, bytes);
    }

    pub(crate) fn nested(&mut self, number: u8, content: impl FnOnce(&mut Self)) {
        self.0.push(number << 4 | CONTEXT | OPENING);
        content(self);
        self.0.push(number << 4 | CONTEXT | CLOSING);
    }

    pub(crate) fn value(&mut self, value: &Value) {
        if let Value::Constructed(bytes) = value {
            return self.0.extend(bytes);
        }
        if let Value::Choice(number, content) = value {
            return self.primitive(number << 4 | CONTEXT, content);
        }
        match value.encode() {
            (BOOLEAN, content) => self.0.push(BOOLEAN << 4 | content[0]),
            (number, content) => self.primitive(number << 4, &content),
        }
    }

    pub(crate) fn values(&mut self, number: u8, values: &[Value]) {
        self.nested(number, |writer| {
            values.iter().for_each(|value| writer.value(value))
        });
    }

    pub(crate) fn build(content: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut writer = Self::default();
        content(&mut writer);
        writer.0
    }
}
