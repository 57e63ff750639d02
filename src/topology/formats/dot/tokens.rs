//! The tokens of the DOT language. Comments are dropped, and quoted pieces joined by `+` are one.

use std::rc::Rc;

use crate::text::{Lines, quote};
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// Without quotes, so it may be a keyword.
    Bare(Rc<str>),
    Quoted(Rc<str>),
    /// One of `{ } [ ] ; , : =`.
    Mark(char),
    /// `--`, or `->` if directed.
    Link {
        directed: bool,
    },
    End,
}

/// The text, with one token of lookahead.
pub struct Tokens<'a> {
    pub next: Token,
    /// The line of `next`.
    pub line: usize,
    text: &'a str,
    rest: &'a str,
    origin: &'a str,
    lines: Lines,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, origin: &'a str) -> Result<Self> {
        let mut tokens =
            Self { next: Token::End, line: 1, text, rest: text, origin, lines: Lines::new(text) };
        tokens.advance().map(|_| tokens)
    }

    pub fn error(&self, cause: impl ToString) -> Error {
        Error::at_line(self.origin, self.line, cause)
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match &self.next {
            Token::Bare(text) | Token::Quoted(text) => quote(text),
            Token::Mark(mark) => format!("`{mark}`"),
            Token::Link { .. } => "a link".into(),
            Token::End => "the end of the file".into(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    /// Takes the next token if it is this mark.
    pub fn mark(&mut self, mark: char) -> Result<bool> {
        Ok(self.next == Token::Mark(mark) && self.advance().map(|_| true)?)
    }

    /// Takes the next token if it is this keyword.
    pub fn keyword(&mut self, keyword: &str) -> Result<bool> {
        let found = matches!(&self.next, Token::Bare(word) if word.eq_ignore_ascii_case(keyword));
        Ok(found && self.advance().map(|_| true)?)
    }

    /// Takes the next token if it is a name, a number or a string.
    pub fn word(&mut self) -> Result<Option<Rc<str>>> {
        let (Token::Bare(word) | Token::Quoted(word)) = self.next.clone() else { return Ok(None) };
        self.advance().map(|()| Some(word))
    }

    pub fn require_word(&mut self, what: &str) -> Result<Rc<str>> {
        self.word()?.ok_or_else(|| self.expected(what))
    }

    pub fn advance(&mut self) -> Result<()> {
        self.skip_comments()?;
        let Some(first) = self.rest.chars().next() else {
            self.next = Token::End;
            return Ok(());
        };
        self.next = match first {
            '"' => Token::Quoted(self.strings()?.into()),
            '<' => Token::Quoted(self.html()?.into()),
            '{' | '}' | '[' | ']' | ';' | ',' | ':' | '=' => {
                self.take(1);
                Token::Mark(first)
            }
            _ if starts_link(self.rest) => Token::Link { directed: self.take(2) == "->" },
            _ => {
                // People also write `leaf-1` and `10G` without quotes.
                let ends = |&(at, c): &(usize, char)| {
                    let in_word = c.is_alphanumeric() || "_.-".contains(c) || !c.is_ascii();
                    !in_word || c.is_whitespace() || starts_link(&self.rest[at..])
                };
                match self.rest.char_indices().find(ends).map_or(self.rest.len(), |(at, _)| at) {
                    0 => {
                        return Err(self.error(format!(
                            "{} must be within quotes",
                            quote(&first.to_string())
                        )));
                    }
                    length => Token::Bare(self.take(length).into()),
                }
            }
        };
        Ok(())
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn skip_comments(&mut self) -> Result<()> {
        loop {
            self.rest = self.rest.trim_start();
            if !self.rest.is_empty() {
                self.line = self.lines.at(self.text.len() - self.rest.len());
            }
            if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                self.rest = comment
                    .split_once("*/")
                    .ok_or_else(|| self.error("a comment is never closed"))?
                    .1;
            } else {
                return Ok(());
            }
        }
    }

    fn strings(&mut self) -> Result<String> {
        let mut text = String::new();
        let mut chars = self.rest[1..].chars();
        loop {
            match chars.next().ok_or_else(|| self.error("a string is never closed"))? {
                '\\' => match chars.next() {
                    Some('\n') | None => {}
                    Some(escaped @ ('"' | '\\')) => text.push(escaped),
                    Some(other) => text.extend(['\\', other]),
                },
                '"' => {
                    self.rest = chars.as_str();
                    let joined = self.rest.trim_start().strip_prefix('+');
                    match joined.and_then(|rest| rest.trim_start().strip_prefix('"')) {
                        Some(more) => chars = more.chars(),
                        None => return Ok(text),
                    }
                }
                other => text.push(other),
            }
        }
    }

    fn html(&mut self) -> Result<&'a str> {
        let mut depth = 0;
        let end = self.rest.bytes().position(|byte| {
            depth += i32::from(byte == b'<') - i32::from(byte == b'>');
            depth == 0
        });
        let end = end.ok_or_else(|| self.error("a `<` is never closed"))?;
        Ok(&self.take(end + 1)[1..end])
    }
}

fn starts_link(text: &str) -> bool {
    text.starts_with("--") || text.starts_with("->")
}
