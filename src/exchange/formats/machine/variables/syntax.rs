//! Tests and assignments in the notation of one language.

use super::commands::{Assignment, Term, Test};
use super::names::Names;

pub struct Syntax {
    pub and: &'static str,
    pub or: &'static str,
    pub not: &'static str,
    /// False and true, as tests.
    pub truths: [&'static str; 2],
    /// The values of a flag.
    pub flag_values: [String; 2],
    /// Each variable as a value, and as a test if it is a flag.
    pub variables: Vec<String>,
    pub flags: Vec<String>,
    pub words: Vec<String>,
    pub definitions: Vec<String>,
    pub none: String,
    /// Gives the start of a conditional from its test and its value, and the end from the last value.
    pub case: fn(&str, &str) -> String,
    pub last_case: fn(&str) -> String,
    pub negative: fn(i64) -> String,
}

impl Syntax {
    /// With words for operators.
    pub fn plain(names: &Names) -> Syntax {
        let variables: Vec<String> = names.variables.iter().map(|named| named.identifier.clone()).collect();
        Syntax {
            and: " and ",
            or: " or ",
            not: "not ",
            truths: ["false", "true"],
            flag_values: ["false", "true"].map(String::from),
            flags: variables.clone(),
            variables,
            words: names.words.clone(),
            definitions: names.definitions.clone(),
            none: names.none.clone(),
            case: |test, value| format!("if {test} then {value} else "),
            last_case: str::to_owned,
            negative: |number| format!("({number})"),
        }
    }

    pub fn term(&self, term: &Term) -> String {
        match *term {
            Term::Truth(truth) => self.flag_values[usize::from(truth)].clone(),
            Term::Number(number @ ..0) => (self.negative)(number),
            Term::Number(number) => number.to_string(),
            Term::Word(word) => self.words[word].clone(),
            Term::None => self.none.clone(),
            Term::Variable(variable, 0) => self.variables[variable].clone(),
            Term::Variable(variable, step) => {
                format!("{} {} {}", self.variables[variable], if step < 0 { '-' } else { '+' }, step.abs())
            }
        }
    }

    pub fn test(&self, test: &Test) -> String {
        match test {
            Test::Flag(variable, truth) => format!("{}{}", if *truth { "" } else { self.not }, self.flags[*variable]),
            Test::Compare(variable, relation, term) => {
                format!("{} {relation} {}", self.variables[*variable], self.term(term))
            }
            Test::Defined(number) => self.definitions[*number].clone(),
            Test::All(parts) if parts.is_empty() => self.truths[1].to_owned(),
            Test::Any(parts) if parts.is_empty() => self.truths[0].to_owned(),
            Test::All(parts) => Vec::from_iter(parts.iter().map(|part| self.operand(part))).join(self.and),
            Test::Any(parts) => Vec::from_iter(parts.iter().map(|part| self.operand(part))).join(self.or),
        }
    }

    /// The test, in brackets if it has parts.
    pub fn operand(&self, test: &Test) -> String {
        match test {
            Test::All(parts) | Test::Any(parts) if !parts.is_empty() => format!("({})", self.test(test)),
            _ => self.test(test),
        }
    }

    /// The value that is assigned.
    pub fn assigned(&self, assignment: &Assignment) -> String {
        let last = self.term(&assignment.otherwise);
        if assignment.cases.is_empty() {
            return last;
        }
        let cases = assignment.cases.iter().map(|case| (self.case)(&self.test(&case.test), &self.term(&case.value)));
        cases.chain([(self.last_case)(&last)]).collect()
    }
}
