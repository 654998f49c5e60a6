//! The part of SMV that BoSy prints: one module, with enumerated and Boolean variables,
//! `init` and `next` assignments, and definitions. A variable without a `next` is an
//! input, and a definition is an output. In a `case`, the first guard that holds counts.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};

use super::solution::{Memory, Solution, Transducer};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::model::Budget;

/// A position in the table of names. As a value, it is the constant of that name.
type Name = u32;

const FALSE: Name = 0;
const TRUE: Name = 1;

enum Expression {
    Name(Name),
    Not(Box<Expression>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    Equal(Box<[Expression; 2]>),
    Case(Vec<[Expression; 2]>),
}

impl Expression {
    /// `None` if a `case` has no guard that holds.
    fn value(&self, values: &[Name]) -> Option<Name> {
        let holds = |part: &Expression| part.value(values) == Some(TRUE);
        Some(match self {
            Expression::Name(name) => values[*name as usize],
            Expression::Not(inner) => Name::from(!holds(inner)),
            Expression::All(parts) => Name::from(parts.iter().all(holds)),
            Expression::Any(parts) => Name::from(parts.iter().any(holds)),
            Expression::Equal(sides) => Name::from(sides[0].value(values)? == sides[1].value(values)?),
            Expression::Case(arms) => arms.iter().find(|arm| holds(&arm[0]))?[1].value(values)?,
        })
    }
}

struct Module {
    /// Every name with itself as its value, which is right for the constants.
    constants: Vec<Name>,
    inputs: Vec<Name>,
    initial: Memory,
    next: IndexMap<Name, Expression>,
    definitions: IndexMap<Name, Expression>,
    tokens: usize,
}

impl Transducer for Module {
    fn initial(&self) -> Memory {
        self.initial.clone()
    }

    fn step(&self, memory: &Memory, inputs: &[bool], budget: &Budget) -> Result<Option<(Vec<bool>, Memory)>> {
        budget.spend(self.tokens / 4)?;
        let mut values = self.constants.clone();
        self.inputs.iter().zip(inputs).for_each(|(&name, &value)| values[name as usize] = Name::from(value));
        self.next.keys().zip(memory).for_each(|(&name, &value)| values[name as usize] = value);
        for (&name, body) in &self.definitions {
            values[name as usize] = body.value(&values).unwrap_or(FALSE);
        }
        let outputs = self.definitions.keys().map(|&name| values[name as usize] == TRUE).collect();
        let next: Option<Memory> = self.next.values().map(|body| body.value(&values)).collect();
        Ok(next.map(|next| (outputs, next)))
    }
}

struct Parser<'p> {
    source: &'p Source,
    /// The current token. It is empty at the end.
    token: Range<usize>,
    tokens: usize,
    names: IndexSet<&'p str>,
    /// Variables, with their declarations.
    variables: IndexMap<Name, Range<usize>>,
    initial: IndexMap<Name, Name>,
    next: IndexMap<Name, Expression>,
    definitions: IndexMap<Name, Expression>,
    budget: &'p Budget,
}

const SECTIONS: [&str; 7] = ["VAR", "IVAR", "ASSIGN", "DEFINE", "LTLSPEC", "result", ""];

pub(super) fn read(source: &Source, start: usize, budget: &Budget) -> Result<Solution> {
    let mut parser = Parser {
        source,
        token: start..start,
        tokens: 0,
        names: IndexSet::from(["FALSE", "TRUE"]),
        variables: IndexMap::new(),
        initial: IndexMap::new(),
        next: IndexMap::new(),
        definitions: IndexMap::new(),
        budget,
    };
    parser.advance()?;
    parser.module()?;
    let Parser { names, variables, initial, next, definitions, tokens, .. } = parser;
    let start_of = |name: &Name| {
        let missing = || source.error(variables[name].clone(), "this variable has a `next` but no `init`");
        initial.get(name).copied().ok_or_else(missing)
    };
    let initial = next.keys().map(start_of).collect::<Result<_>>()?;
    let inputs: Vec<Name> = variables.keys().copied().filter(|name| !next.contains_key(name)).collect();
    let text = |&name: &Name| names[name as usize].to_owned();
    Ok(Solution {
        name: source.name.clone(),
        inputs: inputs.iter().map(text).collect(),
        outputs: definitions.keys().map(text).collect(),
        machine: Box::new(Module {
            constants: (0..names.len() as Name).collect(),
            inputs,
            initial,
            next,
            definitions,
            tokens,
        }),
    })
}

impl<'p> Parser<'p> {
    fn peek(&self) -> &'p str {
        &self.source.text[self.token.clone()]
    }

    fn error(&self, message: impl Into<String>) -> Error {
        self.source.error(self.token.clone(), message)
    }

    /// Moves on, and gives the token that was current.
    fn advance(&mut self) -> Result<&'p str> {
        self.budget.spend(4)?;
        let passed = self.peek();
        let mut rest = self.source.text[self.token.end..].trim_start();
        while rest.starts_with("--") {
            rest = rest.split_once('\n').map_or("", |(_, below)| below).trim_start();
        }
        let word = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
        let length = match rest.chars().next() {
            _ if rest.starts_with(":=") || rest.starts_with("!=") => 2,
            Some(other) if word == 0 => other.len_utf8(),
            _ => word,
        };
        let start = self.source.text.len() - rest.len();
        (self.token, self.tokens) = (start..start + length, self.tokens + 1);
        Ok(passed)
    }

    fn eat(&mut self, token: &str) -> Result<bool> {
        Ok(self.peek() == token && self.advance().map(|_| true)?)
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token)? { Ok(()) } else { Err(self.error(format!("expected `{token}`"))) }
    }

    fn word(&self) -> Result<&'p str> {
        let is_word = self.peek().starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
        if is_word { Ok(self.peek()) } else { Err(self.error("expected a name")) }
    }

    /// A name that must be new.
    fn declare(&mut self) -> Result<Name> {
        match self.names.insert_full(self.word()?) {
            (name, true) => self.advance().map(|_| name as Name),
            _ => Err(self.error(format!("`{}` is declared twice", self.peek()))),
        }
    }

    /// A name that is declared above.
    fn known(&mut self) -> Result<Name> {
        let word = self.word()?;
        let unknown = || self.error(format!("`{word}` is not declared above")).suggest(word, &self.names);
        let name = self.names.get_index_of(word).ok_or_else(unknown)?;
        self.advance().map(|_| name as Name)
    }

    fn module(&mut self) -> Result<()> {
        self.expect("MODULE")?;
        self.advance()?;
        loop {
            let entry = match self.peek() {
                "VAR" | "IVAR" => Self::variable,
                "ASSIGN" => Self::assignment,
                "DEFINE" => Self::definition,
                // The claim about the machine, or BoSy's verdict, follows it.
                "LTLSPEC" | "result" | "" => return Ok(()),
                _ => return Err(self.error("expected VAR, ASSIGN, DEFINE or LTLSPEC; other SMV is not supported")),
            };
            self.advance()?;
            while !SECTIONS.contains(&self.peek()) {
                entry(self)?;
                self.expect(";")?;
            }
        }
    }

    fn variable(&mut self) -> Result<()> {
        let place = self.token.clone();
        let name = self.declare()?;
        self.variables.insert(name, place);
        self.expect(":")?;
        if self.eat("boolean")? {
            return Ok(());
        }
        self.expect("{")?;
        loop {
            self.names.insert(self.word()?);
            self.advance()?;
            if !self.eat(",")? {
                return self.expect("}");
            }
        }
    }

    fn assignment(&mut self) -> Result<()> {
        let is_initial = self.eat("init")?;
        if !is_initial && !self.eat("next")? {
            return Err(self.error("expected `init` or `next`"));
        }
        self.expect("(")?;
        let place = self.token.clone();
        let name = self.known()?;
        self.expect(")")?;
        self.expect(":=")?;
        let repeated = if is_initial {
            let value = self.known()?;
            self.initial.insert(name, value).is_some()
        } else {
            let body = self.expression(0)?;
            self.next.insert(name, body).is_some()
        };
        match (self.variables.contains_key(&name), repeated) {
            (false, _) => Err(self.source.error(place, "only a variable can be assigned")),
            (_, true) => Err(self.source.error(place, "this variable is assigned twice")),
            _ => Ok(()),
        }
    }

    fn definition(&mut self) -> Result<()> {
        let name = self.declare()?;
        self.expect(":=")?;
        let body = self.expression(0)?;
        self.definitions.insert(name, body);
        Ok(())
    }

    fn expression(&mut self, depth: usize) -> Result<Expression> {
        let mut alternatives = Vec::new();
        while alternatives.is_empty() || self.eat("|")? {
            let mut parts = vec![self.comparison(depth)?];
            while self.eat("&")? {
                parts.push(self.comparison(depth)?);
            }
            alternatives.push(if parts.len() == 1 { parts.remove(0) } else { Expression::All(parts) });
        }
        Ok(if alternatives.len() == 1 { alternatives.remove(0) } else { Expression::Any(alternatives) })
    }

    fn comparison(&mut self, depth: usize) -> Result<Expression> {
        let left = self.operand(depth)?;
        if !matches!(self.peek(), "=" | "!=") {
            return Ok(left);
        }
        let negated = self.advance()? == "!=";
        let equal = Expression::Equal(Box::new([left, self.operand(depth)?]));
        Ok(if negated { Expression::Not(Box::new(equal)) } else { equal })
    }

    fn operand(&mut self, depth: usize) -> Result<Expression> {
        let most = self.budget.limits().max_nesting;
        if depth > most {
            let message = format!("this is nested more than {most} deep (--max-nesting)");
            return Err(Error::limit(message).at(self.source.place(self.token.clone())));
        }
        if self.eat("!")? {
            Ok(Expression::Not(Box::new(self.operand(depth + 1)?)))
        } else if self.eat("(")? {
            let inner = self.expression(depth + 1)?;
            self.expect(")").map(|()| inner)
        } else if self.eat("case")? {
            let mut arms = Vec::new();
            while !self.eat("esac")? {
                let guard = self.expression(depth + 1)?;
                self.expect(":")?;
                arms.push([guard, self.expression(depth + 1)?]);
                self.expect(";")?;
            }
            Ok(Expression::Case(arms))
        } else {
            self.known().map(Expression::Name)
        }
    }
}
