//! AIGER 1.9 circuits, ASCII and binary (Biere, Heljanko and Wieringa, 2011).
//!
//! No count in the header is trusted with an allocation: a section grows only as its lines are read.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::solution::{Memory, Solution, Transducer};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::model::Budget;

/// A binary file has no line for an input, so nothing but this bounds their number.
const MOST_INPUTS: u32 = 1 << 16;

type Literal = u32;

/// Variables are renumbered: the constant, the inputs, the latches, and the gates in an order to evaluate them in.
struct Circuit {
    resets: Memory,
    latches: Vec<Literal>,
    outputs: Vec<Literal>,
    gates: Vec<[Literal; 2]>,
}

impl Transducer for Circuit {
    fn initial(&self) -> Memory {
        self.resets.clone()
    }

    fn step(&self, memory: &Memory, inputs: &[bool], budget: &Budget) -> Result<Option<(Vec<bool>, Memory)>> {
        budget.spend(1 + (inputs.len() + self.gates.len() + self.outputs.len()) / 4)?;
        let value = |values: &[bool], literal: Literal| values[literal as usize / 2] != (literal % 2 == 1);
        let mut values = [&[false], inputs].concat();
        values.extend(memory.iter().map(|&bit| bit == 1));
        for &[left, right] in &self.gates {
            values.push(value(&values, left) && value(&values, right));
        }
        let outputs = self.outputs.iter().map(|&literal| value(&values, literal)).collect();
        Ok(Some((outputs, self.latches.iter().map(|&literal| u32::from(value(&values, literal))).collect())))
    }
}

pub(super) fn read_ascii(source: &Source, start: usize, budget: &Budget) -> Result<Solution> {
    let bytes = source.text.as_bytes();
    Reader { name: &source.name, bytes, source: Some(source), line: start..start, next: start, budget }.circuit()
}

pub(super) fn read_binary(name: &str, bytes: &[u8], start: usize, budget: &Budget) -> Result<Solution> {
    Reader { name, bytes, source: None, line: start..start, next: start, budget }.circuit()
}

struct Reader<'r> {
    name: &'r str,
    bytes: &'r [u8],
    /// `None` for the binary form.
    source: Option<&'r Source>,
    /// The line that was read last.
    line: Range<usize>,
    next: usize,
    budget: &'r Budget,
}

/// A literal, and the line that it is on.
type Use = (Literal, Range<usize>);

/// The circuit as the file numbers it.
#[derive(Default)]
struct Netlist {
    /// For each variable, its new number once it has one.
    numbers: FxHashMap<u32, u32>,
    gates: FxHashMap<u32, [Use; 2]>,
}

impl<'r> Reader<'r> {
    fn error_at(&self, line: &Range<usize>, message: impl Into<String>) -> Error {
        match self.source {
            Some(source) => source.error(line.clone(), message),
            None => Error::input(format!("{}: at byte {}: {}", self.name, line.start, message.into())),
        }
    }

    fn error(&self, message: impl Into<String>) -> Error {
        self.error_at(&self.line, message)
    }

    /// The next line that is not blank.
    fn line(&mut self) -> Result<Option<&'r [u8]>> {
        while let Some(rest) = self.bytes.get(self.next..).filter(|rest| !rest.is_empty()) {
            let length = rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len());
            self.budget.spend(4)?;
            (self.line, self.next) = (self.next..self.next + length, self.next + length + 1);
            if !rest[..length].trim_ascii().is_empty() {
                return Ok(Some(rest[..length].trim_ascii()));
            }
        }
        Ok(None)
    }

    /// A line of `least` to `most` numbers, after its first `skip` words.
    fn numbers(&mut self, what: &str, skip: usize, [least, most]: [usize; 2]) -> Result<Vec<u32>> {
        let Some(line) = self.line()? else {
            return Err(self.error(format!("the file ends where its header promises {what}")));
        };
        let text = String::from_utf8_lossy(line);
        let words = text.split_whitespace().skip(skip).take(most + 1);
        let numbers: Option<Vec<u32>> = words.map(|word| word.parse().ok().filter(|&n: &u32| n < 1 << 31)).collect();
        numbers.filter(|numbers| (least..=most).contains(&numbers.len())).ok_or_else(|| {
            let count = if least == most { least.to_string() } else { format!("{least} to {most}") };
            self.error(format!("expected {what}: {count} numbers below 2^31"))
        })
    }

    /// A number of the binary form, in groups of seven bits.
    fn difference(&mut self) -> Result<u32> {
        self.line = self.next..self.next;
        let mut value = 0u64;
        for shift in (0..35).step_by(7) {
            let &byte = self.bytes.get(self.next).ok_or_else(|| self.error("the file ends inside its gates"))?;
            self.next += 1;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return u32::try_from(value).map_err(|_| self.error("a gate's operand is out of range"));
            }
        }
        Err(self.error("a gate's operand is out of range"))
    }

    /// The variable that the line defines.
    fn defined(&self, literal: Literal, most: u32, netlist: &Netlist) -> Result<u32> {
        let variable = literal / 2;
        if literal % 2 == 1 || variable == 0 {
            Err(self.error(format!("the literal {literal} is negated or constant, so it cannot be defined")))
        } else if variable > most {
            Err(self.error(format!("the literal {literal} is above the header's greatest variable, {most}")))
        } else if netlist.numbers.contains_key(&variable) || netlist.gates.contains_key(&variable) {
            Err(self.error(format!("the literal {literal} is defined twice")))
        } else {
            Ok(variable)
        }
    }

    /// The greatest variable and the numbers of inputs, latches, outputs and gates.
    fn header(&mut self) -> Result<[u32; 5]> {
        let mut counts = self.numbers("the header M I L O A", 1, [5, 9])?;
        counts.resize(9, 0);
        let (most, inputs, latches, outputs, gates, bad) =
            (counts[0], counts[1], counts[2], counts[3], counts[4], counts[5]);
        let defined = u64::from(inputs) + u64::from(latches) + u64::from(gates);
        if counts[6..] != [0; 3] || (bad > 0 && outputs > 0) {
            Err(self.error("the circuit has bad states, constraints, justice or fairness, so it is no controller"))
        } else if inputs > MOST_INPUTS {
            Err(self.error(format!("the header claims {inputs} inputs, and a solution has at most {MOST_INPUTS}")))
        } else if defined > u64::from(most) || (self.source.is_none() && defined != u64::from(most)) {
            Err(self.error(format!("the header's M is {most}, but I + L + A is {defined}")))
        } else {
            // ABC writes the outputs as bad states when a latch starts at 1.
            Ok([most, inputs, latches, outputs.max(bad), gates])
        }
    }

    fn circuit(mut self) -> Result<Solution> {
        let [most, input_count, latch_count, output_count, gate_count] = self.header()?;
        let ascii = usize::from(self.source.is_some());
        let mut netlist = Netlist::default();
        netlist.numbers.insert(0, 0);
        for number in 1..=input_count {
            let literal = if ascii == 1 { self.numbers("an input", 0, [1, 1])?[0] } else { 2 * number };
            netlist.numbers.insert(self.defined(literal, most, &netlist)?, number);
        }
        let (mut latches, mut resets, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        for number in input_count + 1..=input_count + latch_count {
            let line = self.numbers("a latch", 0, [1 + ascii, 2 + ascii])?;
            let literal = if ascii == 1 { line[0] } else { 2 * number };
            netlist.numbers.insert(self.defined(literal, most, &netlist)?, number);
            latches.push((line[ascii], self.line.clone()));
            resets.push(match line.get(1 + ascii).copied().unwrap_or(0) {
                reset @ (0 | 1) => reset,
                // An uninitialised latch may start anywhere, and the result is verified.
                reset if reset == literal => 0,
                _ => return Err(self.error("reset functions are not supported: a latch must start at 0 or 1")),
            });
        }
        for _ in 0..output_count {
            outputs.push((self.numbers("an output", 0, [1, 1])?[0], self.line.clone()));
        }
        let mut roots = Vec::new();
        for index in 1..=gate_count {
            let [literal, left, right] = self.gate(2 * (input_count + latch_count + index))?;
            let operands = [(left, self.line.clone()), (right, self.line.clone())];
            netlist.gates.insert(self.defined(literal, most, &netlist)?, operands);
            roots.push((literal, self.line.clone()));
        }

        let mut gates = Vec::new();
        let mut renumber = |uses: &[Use]| -> Result<Vec<Literal>> {
            uses.iter().map(|root| self.order(root, &mut netlist, &mut gates)).collect()
        };
        renumber(&roots)?;
        let (latches, outputs) = (renumber(&latches)?, renumber(&outputs)?);
        let [inputs, output_names] = self.symbols([input_count as usize, outputs.len()])?;
        let machine = Box::new(Circuit { resets, latches, outputs, gates });
        Ok(Solution { name: self.name.to_owned(), inputs, outputs: output_names, machine })
    }

    /// The next gate. In the binary form it defines `implicit`.
    fn gate(&mut self, implicit: Literal) -> Result<[Literal; 3]> {
        if self.source.is_some() {
            return self.numbers("a gate", 0, [3, 3]).map(|line| [line[0], line[1], line[2]]);
        }
        self.budget.spend(4)?;
        let (first, second) = (self.difference()?, self.difference()?);
        let operands = implicit.checked_sub(first).and_then(|left| Some([implicit, left, left.checked_sub(second)?]));
        operands.ok_or_else(|| self.error("a gate's operand is out of range"))
    }

    /// The new literal for `root`, after appending the gates that it needs to `ordered`.
    fn order(&self, root: &Use, netlist: &mut Netlist, ordered: &mut Vec<[Literal; 2]>) -> Result<Literal> {
        let renamed =
            |netlist: &Netlist, literal: Literal| Some(2 * netlist.numbers.get(&(literal / 2))? + literal % 2);
        let mut path = vec![root.clone()];
        while let Some((literal, line)) = path.last() {
            self.budget.spend(4)?;
            if let Some(literal) = renamed(netlist, *literal) {
                if path.len() == 1 {
                    return Ok(literal);
                }
                path.pop();
                continue;
            }
            let Some([left, right]) = netlist.gates.get(&(literal / 2)) else {
                return Err(self.error_at(line, format!("the literal {literal} is never defined")));
            };
            if path.len() > netlist.gates.len() {
                return Err(self.error_at(line, "the gates form a cycle"));
            }
            match (renamed(netlist, left.0), renamed(netlist, right.0)) {
                (None, _) => path.push(left.clone()),
                (_, None) => path.push(right.clone()),
                (Some(left), Some(right)) => {
                    ordered.push([left, right]);
                    netlist.numbers.insert(literal / 2, netlist.numbers.len() as u32);
                }
            }
        }
        Err(Error::internal("an AIGER literal was lost while ordering the gates"))
    }

    /// The names of the inputs and of the outputs.
    fn symbols(&mut self, counts: [usize; 2]) -> Result<[Vec<String>; 2]> {
        let mut names = counts.map(|count| vec![String::new(); count]);
        while let Some(line) = self.line()?.filter(|&line| line != b"c") {
            let text = String::from_utf8_lossy(line);
            let symbol = text.split_once([' ', '\t']).and_then(|(place, name)| {
                let position: usize = place.strip_prefix(['i', 'l', 'o', 'b'])?.parse().ok()?;
                Some((line[0], position, name.trim()))
            });
            let slot = match symbol {
                Some((b'l', ..)) => continue,
                Some((kind, position, name)) => names[usize::from(kind != b'i')].get_mut(position).zip(Some(name)),
                None => return Err(self.error("expected a symbol such as `i0 name`, or `c` before comments")),
            };
            let (slot, name) = slot.ok_or_else(|| self.error("this symbol names a signal that the circuit lacks"))?;
            name.clone_into(slot);
        }
        Ok(names)
    }
}
