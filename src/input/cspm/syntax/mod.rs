//! From text to syntax trees.

pub mod ast;
mod declarations;
mod lexer;
mod operands;
mod operators;
mod parser;
mod patterns;
mod signatures;
mod token;

pub use lexer::tokenise;
pub use parser::Parser;
pub use token::{KEYWORDS, Token};
