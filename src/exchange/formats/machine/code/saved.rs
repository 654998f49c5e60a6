//! The fields of a program's state: how they are declared, saved and restored.
//!
//! A saved state has the same bytes in every language. It begins with a hash of the coordinator and its devices, so
//! that no other program takes it for its own.

use std::rc::Rc;

use super::{Filling, Language, rows};

#[derive(Debug)]
pub enum Type {
    Flag,
    Number {
        low: i64,
        high: i64,
    },
    /// One of these, which all fields of this type share.
    Word(Rc<[String]>),
}

#[derive(Debug)]
pub struct Field {
    pub identifier: String,
    pub kind: Type,
    /// A number, the position of a word, or 1 for true.
    pub initial: i64,
    pub legend: String,
}

/// The words that a saved state begins with.
const IDENTITY_WORDS: usize = 2;

/// `identity` is a text that only the same coordinator has. `states` counts those of the devices.
pub fn fill(fields: &[Field], identity: &str, states: usize, language: Language, filling: &mut Filling) {
    let hash =
        identity.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |h, byte| (h ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    let bounds = [hash & 0xffff_ffff, hash >> 32].into_iter().chain(fields.iter().map(Field::largest_word));
    let suffix = if language == Language::C { "UL" } else { "" };
    let words = IDENTITY_WORDS + fields.len();
    let lines = |line: &dyn Fn(&Field, usize) -> String| -> String {
        fields.iter().zip(IDENTITY_WORDS..).map(|(field, word)| line(field, word) + "\n").collect()
    };
    filling.set("BOUNDS", rows(4, bounds.map(|bound| format!("{bound}{suffix}"))));
    filling.set("WORD_COUNT", words);
    filling.set("SAVED_SIZE", 4 * words + states.div_ceil(8) + 4);
    let prefix = filling.prefix.clone();
    filling.set("FIELDS", lines(&|field, _| field.declaration(language)));
    filling.set("INITIAL", lines(&|field, _| field.initialisation(language, &prefix)));
    filling.set("SAVE", lines(&|field, word| field.saving(language, &prefix, word)));
    filling.set("RESTORE", lines(&|field, word| field.restoring(language, &prefix, word)));
}

/// `+ 3` or `- 3`, with a space before it. Nothing for 0.
fn plus(number: i64) -> String {
    match number {
        0 => String::new(),
        _ => format!(" {} {}", if number < 0 { '-' } else { '+' }, number.abs()),
    }
}

impl Field {
    fn low(&self) -> i64 {
        if let Type::Number { low, .. } = self.kind { low } else { 0 }
    }

    fn largest_word(&self) -> u64 {
        match &self.kind {
            Type::Flag => 1,
            Type::Number { low, high } => high.abs_diff(*low),
            Type::Word(words) => words.len() as u64 - 1,
        }
    }

    fn initial_value(&self, language: Language, prefix: &str) -> String {
        match (&self.kind, language) {
            (Type::Flag, Language::Python) => ["False", "True"][self.initial as usize].to_owned(),
            (Type::Flag, Language::Rust) => (self.initial == 1).to_string(),
            (Type::Word(words), _) => language.word(prefix, &words[self.initial as usize]),
            _ => self.initial.to_string(),
        }
    }

    fn declaration(&self, language: Language) -> String {
        let (name, remark) = (&self.identifier, language.remark(&self.legend));
        let [c, python, rust] = match self.kind {
            Type::Flag => ["int", "bool", "bool"],
            Type::Number { .. } => ["long", "int", "i32"],
            Type::Word(_) => ["int", "str", "State"],
        };
        match language {
            Language::C => format!("    {c} {name}; {remark}"),
            Language::Python => {
                format!("        self.{name}: {python} = {} {remark}", self.initial_value(language, ""))
            }
            Language::Rust => format!("    {name}: {rust}, {remark}"),
        }
    }

    fn initialisation(&self, language: Language, prefix: &str) -> String {
        let (name, value) = (&self.identifier, self.initial_value(language, prefix));
        if language == Language::C {
            format!("    c->{name} = {value};")
        } else {
            format!("            {name}: {value},")
        }
    }

    fn saving(&self, language: Language, prefix: &str, word: usize) -> String {
        let (name, shift) = (&self.identifier, plus(-self.low()));
        match (language, &self.kind) {
            (Language::C, _) => format!("    {prefix}_put(bytes + {}, (unsigned long)(c->{name}{shift}));", 4 * word),
            (Language::Python, Type::Word(_)) => format!("            WORDS.index(self.{name}),"),
            (Language::Python, _) => format!("            self.{name}{shift},"),
            (Language::Rust, _) if shift.is_empty() => format!("            self.{name} as u32,"),
            (Language::Rust, _) => format!("            (self.{name}{shift}) as u32,"),
        }
    }

    fn restoring(&self, language: Language, prefix: &str, word: usize) -> String {
        let (name, shift) = (&self.identifier, plus(self.low()));
        match (language, &self.kind) {
            (Language::C, kind) => {
                let kind = if matches!(kind, Type::Number { .. }) { "long" } else { "int" };
                format!("    c->{name} = ({kind}){prefix}_get(bytes + {}){shift};", 4 * word)
            }
            (Language::Python, Type::Flag) => format!("        c.{name} = words[{word}] == 1"),
            (Language::Python, Type::Number { .. }) => format!("        c.{name} = words[{word}]{shift}"),
            (Language::Python, Type::Word(_)) => format!("        c.{name} = WORDS[words[{word}]]"),
            (Language::Rust, Type::Flag) => format!("            {name}: word({word}) == 1,"),
            (Language::Rust, Type::Number { .. }) => format!("            {name}: word({word}) as i32{shift},"),
            (Language::Rust, Type::Word(_)) => format!("            {name}: WORDS[word({word}) as usize],"),
        }
    }
}
