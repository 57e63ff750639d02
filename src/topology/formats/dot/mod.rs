//! Graphviz DOT: chains, ports, subgraphs and default attributes.
//!
//! A node's name is its id, since labels are for drawing.

mod tokens;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use tokens::{Token, Tokens};

use crate::Result;
use crate::text::MAX_DEPTH;
use crate::text::tree::too_deep;
use crate::topology::import::{Attribute, Edge, Graph, Listing};

const MAX_ATTRIBUTES: usize = 256;
/// How often the edges of a strict graph and the members of subgraphs may come again, which takes
/// time and no room in the file.
const MAX_REPEATS: usize = 10_000_000;
/// Where an edge meets a drawn node, which the grammar does not tell from a port.
const COMPASS: [&str; 10] = ["n", "ne", "e", "se", "s", "sw", "w", "nw", "c", "_"];

#[derive(Clone, Default)]
struct Attributes(Vec<(Rc<str>, Rc<str>)>);

impl Attributes {
    fn borrowed(&self) -> Vec<Attribute<'_>> {
        self.0.iter().map(|(key, value)| (&**key, &**value)).collect()
    }
}

/// The attributes that new nodes and edges start with.
#[derive(Clone, Default)]
struct Defaults {
    node: Attributes,
    edge: Attributes,
}

/// A node, and its port, at one end of an edge.
type Operand = (usize, Option<Rc<str>>);

struct Parser<'a, 'g> {
    tokens: Tokens<'a>,
    graph: &'a mut Graph<'g>,
    strict: bool,
    /// By device. A node may gain attributes anywhere in the file.
    nodes: Vec<Attributes>,
    /// The edge for each arc of a strict graph.
    arcs: FxHashMap<[usize; 2], usize>,
    /// The subgraphs with a name, by that and by the subgraph around them. They may be opened again.
    subgraphs: FxHashMap<(usize, Rc<str>), Subgraph>,
    /// The number of the subgraph that is being read, and how many there are.
    current: usize,
    opened: usize,
    repeats: usize,
}

#[derive(Clone)]
struct Subgraph {
    number: usize,
    defaults: Defaults,
    members: Vec<Operand>,
}

pub fn read(text: &str, graph: &mut Graph) -> Result<()> {
    let mut tokens = Tokens::new(text, graph.origin)?;
    let strict = tokens.keyword("strict")?;
    if !tokens.keyword("graph")? && !tokens.keyword("digraph")? {
        return Err(tokens.expected("`graph` or `digraph`"));
    }
    tokens.word()?;
    let mut parser = Parser {
        tokens,
        graph,
        strict,
        nodes: Vec::new(),
        arcs: FxHashMap::default(),
        subgraphs: FxHashMap::default(),
        current: 0,
        opened: 0,
        repeats: 0,
    };
    parser.block(
        &mut Subgraph { number: 0, defaults: Defaults::default(), members: Vec::new() },
        0,
    )?;
    while parser.tokens.mark(';')? {}
    if parser.tokens.next != Token::End {
        return Err(parser.tokens.expected("the end of the file after one graph"));
    }
    let mut nodes = parser.nodes.iter().enumerate();
    nodes.try_for_each(|(device, attributes)| parser.graph.describe(device, &attributes.borrowed()))
}

impl Parser<'_, '_> {
    /// `{ statements }`. The nodes that they mention become members.
    fn block(&mut self, subgraph: &mut Subgraph, depth: usize) -> Result<()> {
        if depth == MAX_DEPTH {
            return Err(self.tokens.error(too_deep()));
        }
        if !self.tokens.mark('{')? {
            return Err(self.tokens.expected("`{`"));
        }
        let Subgraph { number, defaults, members } = subgraph;
        let mut seen: FxHashSet<usize> = members.iter().map(|&(node, _)| node).collect();
        let around = std::mem::replace(&mut self.current, *number);
        while !self.tokens.mark('}')? {
            if self.tokens.keyword("node")? {
                self.attributes(&mut defaults.node)?;
            } else if self.tokens.keyword("edge")? {
                self.attributes(&mut defaults.edge)?;
            } else if self.tokens.keyword("graph")? {
                self.attributes(&mut Attributes::default())?;
            } else if !self.tokens.mark(';')? {
                let mentioned = self.statement(defaults, depth)?.into_iter();
                members.extend(
                    mentioned.filter(|(node, _)| seen.insert(*node)).map(|(node, _)| (node, None)),
                );
            }
        }
        self.current = around;
        Ok(())
    }

    /// `NAME { statements }`, in which the name is optional. Returns all its members.
    fn subgraph(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<Operand>> {
        let key = self.tokens.word()?.map(|name| (self.current, name));
        self.opened += 1;
        let new =
            || Subgraph { number: self.opened, defaults: defaults.clone(), members: Vec::new() };
        let mut subgraph =
            key.as_ref().and_then(|key| self.subgraphs.remove(key)).unwrap_or_else(new);
        self.repeat(subgraph.members.len())?;
        self.block(&mut subgraph, depth + 1)?;
        self.subgraphs.extend(key.map(|key| (key, subgraph.clone())));
        Ok(subgraph.members)
    }

    fn repeat(&mut self, times: usize) -> Result<()> {
        self.repeats += times;
        if self.repeats > MAX_REPEATS {
            return Err(self.tokens.error(format!("over the limit of {MAX_REPEATS} repeats")));
        }
        Ok(())
    }

    /// In a strict graph, an arc that comes again only changes the first one.
    fn connect(&mut self, edge: Edge, attributes: &[Attribute]) -> Result<()> {
        let (new, is_unique) =
            (self.graph.edges.len(), self.strict && edge.listing == Listing::Arcs);
        let first = if is_unique { *self.arcs.entry(edge.devices()).or_insert(new) } else { new };
        self.graph.connect(edge, attributes)?;
        let Some(again) = self.graph.edges.pop_if(|_| first != new) else { return Ok(()) };
        let first = &mut self.graph.edges[first];
        first.speed = again.speed.or(first.speed);
        first.down = again.down.or(first.down.take());
        for (end, again) in first.ends.iter_mut().zip(again.ends) {
            end.port = again.port.or(end.port.take());
        }
        self.repeat(1)
    }

    /// Nodes, a subgraph, or a chain of them. Returns all their nodes.
    fn statement(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<Operand>> {
        let line = self.tokens.line;
        let mut chain = vec![self.operands(defaults, depth)?];
        let mut listings = Vec::new();
        while let Token::Link { directed } = self.tokens.next {
            let undirected = if self.strict { Listing::Pairs } else { Listing::Cables };
            listings.push(if directed { Listing::Arcs } else { undirected });
            self.tokens.advance()?;
            chain.push(self.operands(defaults, depth)?);
        }
        if listings.is_empty() {
            let mut given = Attributes::default();
            self.attributes(&mut given)?;
            for &(node, _) in &chain[0] {
                given.0.iter().try_for_each(|attribute| {
                    set(&self.tokens, &mut self.nodes[node], attribute.clone())
                })?;
            }
            return Ok(chain.concat());
        }
        let mut attributes = defaults.edge.clone();
        self.attributes(&mut attributes)?;
        let attributes = attributes.borrowed();
        for (pair, listing) in chain.windows(2).zip(listings) {
            for (from, to) in
                pair[0].iter().flat_map(|from| pair[1].iter().map(move |to| (from, to)))
            {
                let mut edge = Edge::new([from.0, to.0], listing, line);
                for (end, (_, port)) in edge.ends.iter_mut().zip([from, to]) {
                    end.port = port.as_deref().map(str::to_owned);
                }
                self.connect(edge, &attributes)?;
            }
        }
        Ok(chain.concat())
    }

    /// A subgraph, or nodes with commas between them. `key = value` yields none.
    fn operands(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<Operand>> {
        if self.tokens.keyword("subgraph")? || self.tokens.next == Token::Mark('{') {
            return self.subgraph(defaults, depth);
        }
        let mut operands = Vec::new();
        loop {
            let line = self.tokens.line;
            let name = self.tokens.require_word("a node or `}`")?;
            if self.tokens.mark('=')? {
                self.tokens.require_word("a value")?;
                return self.tokens.mark(',').map(|_| operands);
            }
            let node = self.graph.mention(&name, line)?;
            if node == self.nodes.len() {
                self.nodes.push(defaults.node.clone());
            }
            let mut port = None;
            while self.tokens.mark(':')? {
                let word = self.tokens.require_word("a port")?;
                port = port.or(Some(word).filter(|word| !COMPASS.contains(&&**word)));
            }
            operands.push((node, port));
            if !self.tokens.mark(',')? {
                return Ok(operands);
            }
        }
    }

    /// Any number of `[key=value, ...]`.
    fn attributes(&mut self, attributes: &mut Attributes) -> Result<()> {
        while self.tokens.mark('[')? {
            while !self.tokens.mark(']')? {
                let key = self.tokens.require_word("an attribute or `]`")?;
                let value = if self.tokens.mark('=')? {
                    self.tokens.require_word("a value")?
                } else {
                    "true".into()
                };
                let on_drawing =
                    matches!(&*key, "tailport" | "headport") && COMPASS.contains(&&*value);
                if !on_drawing {
                    set(&self.tokens, attributes, (key, value))?;
                }
                while self.tokens.mark(',')? || self.tokens.mark(';')? {}
            }
        }
        Ok(())
    }
}

fn set(tokens: &Tokens, attributes: &mut Attributes, attribute: (Rc<str>, Rc<str>)) -> Result<()> {
    attributes.0.retain(|(key, _)| *key != attribute.0);
    attributes.0.push(attribute);
    if attributes.0.len() > MAX_ATTRIBUTES {
        return Err(tokens.error(format!("over the limit of {MAX_ATTRIBUTES} attributes")));
    }
    Ok(())
}
