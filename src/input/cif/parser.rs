//! A cursor over tokens, and the grammar of types and expressions.

use super::ast::{Expression, Form, Name, Shape, Type};
use super::lexer::{self, Kind, Span, Token};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::deeper;
use crate::model::Budget;

/// From the weakest to the strongest.
const PRECEDENCE: [&[&str]; 6] = [
    &["=>", "<=>"],
    &["or"],
    &["and"],
    &["<", "<=", "=", "!=", ">=", ">", "in", "sub"],
    &["+", "-"],
    &["*", "/", "div", "mod"],
];

pub struct Parser<'a> {
    source: &'a Source,
    tokens: Vec<Token>,
    next: usize,
    nesting: usize,
    budget: &'a Budget,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, span: Span, budget: &'a Budget) -> Result<Self> {
        Ok(Parser { source, tokens: lexer::tokens(source, span, budget)?, next: 0, nesting: 0, budget })
    }

    /// The token that is `distance` after the next one.
    pub fn ahead(&self, distance: usize) -> (Kind, &'a str) {
        let Token { kind, span } = self.tokens[(self.next + distance).min(self.tokens.len() - 1)];
        (kind, &self.source.text[span.start..span.end])
    }

    pub fn kind(&self) -> Kind {
        self.ahead(0).0
    }

    pub fn word(&self) -> &'a str {
        self.ahead(0).1
    }

    pub fn span(&self) -> Span {
        self.tokens[self.next].span
    }

    /// From `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.next.saturating_sub(1)].span)
    }

    pub fn advance(&mut self) -> &'a str {
        let word = self.word();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        word
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.word() == word;
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        self.source.error(span.start..span.end, message)
    }

    pub fn expected(&self, wanted: &str) -> Error {
        match self.kind() {
            Kind::End => self.error(self.span(), format!("expected {wanted}, but the text ends here")),
            _ => self.error(self.span(), format!("expected {wanted}, but found `{}`", self.word())),
        }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.descend()?;
        let result = deeper(|| parse(self));
        self.nesting -= 1;
        result
    }

    fn descend(&mut self) -> Result<()> {
        let (most, span) = (self.budget.limits().max_nesting, self.span());
        if self.nesting >= most {
            let message = format!("this is nested deeper than the limit of {most} (--max-nesting)");
            return Err(Error::limit(message).at(self.source.place(span.start..span.end)));
        }
        self.nesting += 1;
        self.budget.spend(1)
    }

    /// One or more.
    pub fn separated<T>(&mut self, sign: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(sign) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn name(&mut self) -> Result<Name> {
        if self.kind() != Kind::Name {
            let (error, word) = (self.expected("a name"), self.word());
            let is_keyword = lexer::is_keyword(word);
            return Err(if is_keyword { error.hint(format!("as a name, this keyword is `${word}`")) } else { error });
        }
        Ok(Name { span: self.span(), text: self.advance().replace('$', "") })
    }

    pub fn identifier(&mut self) -> Result<Name> {
        if self.word().contains(['.', '^']) { Err(self.expected("a name without dots")) } else { self.name() }
    }

    pub fn string(&mut self) -> Result<Name> {
        if self.kind() != Kind::Text {
            return Err(self.expected("a string"));
        }
        let (span, quoted) = (self.span(), self.advance());
        let unescape = |piece: &str| piece.replace("\\n", "\n").replace("\\t", "\t").replace("\\\"", "\"");
        let pieces = Vec::from_iter(quoted[1..quoted.len() - 1].split("\\\\").map(unescape));
        Ok(Name { text: pieces.join("\\"), span })
    }

    pub fn data_type(&mut self) -> Result<Type> {
        let start = self.span();
        let shape = self.nested(Self::shape)?;
        Ok(Type { shape, span: self.since(start) })
    }

    fn shape(&mut self) -> Result<Shape> {
        const STARTS: [&str; 11] =
            ["void", "bool", "int", "real", "string", "list", "set", "dict", "tuple", "func", "dist"];
        if !STARTS.contains(&self.word()) {
            return if self.kind() == Kind::Name {
                self.name().map(Shape::Named)
            } else {
                Err(self.expected("a type"))
            };
        }
        Ok(match self.advance() {
            "void" => Shape::Void,
            "bool" => Shape::Bool,
            "real" => Shape::Real,
            "string" => Shape::Text,
            "int" if self.eat("[") => {
                let (low, (), high, ()) =
                    (self.expression()?, self.expect("..")?, self.expression()?, self.expect("]")?);
                Shape::Integer(Some((low, high)))
            }
            "int" => Shape::Integer(None),
            "list" | "set" => {
                if self.eat("[") {
                    self.separated("..", Self::expression)?;
                    self.expect("]")?;
                }
                Shape::Collection(self.data_type()?.into())
            }
            "dict" => {
                let (_, _, _, values) = (self.expect("(")?, self.data_type()?, self.expect(":")?, self.data_type()?);
                self.expect(")")?;
                Shape::Dictionary(values.into())
            }
            "tuple" => {
                self.expect("(")?;
                let fields = self.separated(";", |p| {
                    let of = p.data_type()?;
                    Ok((p.separated(",", Self::identifier)?, of))
                })?;
                self.expect(")")?;
                Shape::Tuple(fields)
            }
            word => {
                self.data_type()?;
                if word == "func" {
                    self.expect("(")?;
                    self.until(")", Self::data_type)?;
                }
                Shape::Other
            }
        })
    }

    /// Any number of items with commas between them, and then `closer`.
    pub fn until<T>(&mut self, closer: &str, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let items = if self.word() == closer { Vec::new() } else { self.separated(",", item)? };
        self.expect(closer).map(|()| items)
    }

    pub fn expressions(&mut self) -> Result<Vec<Expression>> {
        self.separated(",", Self::expression)
    }

    pub fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| parser.chain(0))
    }

    pub fn whole_expression(&mut self) -> Result<Expression> {
        let expression = self.expression()?;
        if self.kind() == Kind::End { Ok(expression) } else { Err(self.expected("an operator")) }
    }

    fn chain(&mut self, level: usize) -> Result<Expression> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.unary() };
        let (start, first, mut rest) = (self.span(), self.chain(level + 1)?, Vec::new());
        while let Some(&operator) = operators.iter().find(|&&operator| operator == self.word()) {
            if level == 0 && !rest.is_empty() {
                return Err(self.error(self.span(), format!("a second `{operator}` needs brackets")));
            }
            self.advance();
            rest.push((operator, self.chain(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { self.made(Form::Chain(first.into(), rest), start) })
    }

    fn made(&self, form: Form, start: Span) -> Expression {
        Expression { form, span: self.since(start) }
    }

    fn unary(&mut self) -> Result<Expression> {
        let start = self.span();
        if matches!(self.word(), "-" | "+" | "not" | "sample") {
            let form = Form::Apply(self.advance().to_owned(), vec![self.nested(Self::unary)?]);
            return Ok(self.made(form, start));
        }
        let (outer, mut operand) = (self.nesting, self.factor()?);
        while matches!(self.word(), "[" | "(") {
            self.descend()?;
            let form = match self.advance() {
                "[" => self.projection(operand.into())?,
                _ => {
                    self.until(")", Self::expression).map(|_| Form::Unsupported("a call of a user-defined function"))?
                }
            };
            operand = self.made(form, start);
        }
        self.nesting = outer;
        Ok(operand)
    }

    fn projection(&mut self, whole: Box<Expression>) -> Result<Form> {
        let bound = |p: &mut Self, end| if p.word() == end { Ok(None) } else { p.expression().map(|e| Some(e.into())) };
        let form = match bound(self, ":")? {
            Some(index) if self.word() != ":" => Form::Project(whole, index),
            from => {
                self.advance();
                Form::Slice(whole, from, bound(self, "]")?)
            }
        };
        self.expect("]").map(|()| form)
    }

    fn factor(&mut self) -> Result<Expression> {
        let (start, word) = (self.span(), self.word());
        let form = match self.kind() {
            Kind::Name => {
                let name = self.name()?;
                if self.eat("'") { Form::Unsupported("a derivative") } else { Form::Name(name) }
            }
            Kind::Text => Form::Text(self.string()?.text),
            Kind::Integer => match self.advance().parse::<i32>() {
                Ok(number) => Form::Integer(number.into()),
                Err(_) => return Err(self.error(start, "this number is too large for CIF's integers")),
            },
            Kind::Real => Form::Real(self.advance().parse().unwrap_or(f64::INFINITY)),
            _ if self.eat("true") || self.eat("false") => Form::Bool(word == "true"),
            _ if self.eat("time") => Form::Unsupported("`time`"),
            _ if self.eat("?") => Form::Received,
            _ if self.eat("self") => Form::Own,
            _ if self.eat("if") => self.conditional()?,
            _ if self.eat("switch") => self.switch()?,
            _ if self.eat("[") => Form::List(self.until("]", Self::expression)?),
            _ if self.eat("{") => self.braces()?,
            _ if self.eat("<") => {
                let (to, ()) = (self.data_type()?, self.expect(">")?);
                Form::Cast(to.into(), self.nested(Self::factor)?.into())
            }
            _ if self.eat("(") => {
                let (mut parts, ()) = (self.expressions()?, self.expect(")")?);
                if parts.len() == 1 { parts.remove(0).form } else { Form::Tuple(parts) }
            }
            _ if lexer::is_function(word) => {
                self.advance();
                self.expect("(")?;
                Form::Apply(word.to_owned(), self.until(")", Self::expression)?)
            }
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.made(form, start))
    }

    fn conditional(&mut self) -> Result<Form> {
        let branches = self.separated("elif", |p| {
            let (guards, ()) = (p.expressions()?, p.expect(":")?);
            Ok((guards, p.expression()?))
        })?;
        let ((), otherwise, ()) = (self.expect("else")?, self.expression()?, self.expect("end")?);
        Ok(Form::If(branches, otherwise.into()))
    }

    fn switch(&mut self) -> Result<Form> {
        let (control, (), mut cases) = (self.expression()?, self.expect(":")?, Vec::new());
        while self.eat("case") {
            let (key, ()) = (self.expression()?, self.expect(":")?);
            cases.push((Some(key), self.expression()?));
        }
        if cases.is_empty() || self.word() == "else" {
            self.expect("else")?;
            cases.push((None, self.expression()?));
        }
        self.expect("end").map(|()| Form::Switch(control.into(), cases))
    }

    fn braces(&mut self) -> Result<Form> {
        let mut has_keys = None;
        let entries = self.until("}", |p| {
            let first = p.expression()?;
            if !*has_keys.get_or_insert(p.word() == ":") {
                return Ok(vec![first]);
            }
            p.expect(":")?;
            Ok(vec![first, p.expression()?])
        })?;
        let parts = entries.into_iter().flatten().collect();
        Ok(if has_keys == Some(true) { Form::Dictionary(parts) } else { Form::Set(parts) })
    }
}
