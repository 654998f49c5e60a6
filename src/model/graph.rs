//! Small graph algorithms: strongly connected components by Tarjan's method, distances and orders. None recurses.

/// Numbers the component of each node. An edge never leads to a higher number.
pub fn components<I: Iterator<Item = usize>>(nodes: usize, successors: impl Fn(usize) -> I) -> Vec<u32> {
    const NONE: u32 = u32::MAX;
    let mut component = vec![NONE; nodes];
    let mut low = vec![NONE; nodes];
    let mut open = Vec::new();
    let mut calls: Vec<(usize, u32, I)> = Vec::new();
    let mut count = 0;
    for root in 0..nodes {
        let mut entering = (low[root] == NONE).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                low[node] = open.len() as u32;
                open.push(node);
                calls.push((node, low[node], successors(node)));
            }
            let Some((node, depth, rest)) = calls.last_mut() else { break };
            let (node, depth) = (*node, *depth);
            match rest.next() {
                Some(next) if low[next] == NONE => entering = Some(next),
                Some(next) if component[next] == NONE => low[node] = low[node].min(low[next]),
                Some(_) => {}
                None => {
                    calls.pop();
                    if low[node] == depth {
                        open.drain(depth as usize..).for_each(|member| component[member] = count);
                        count += 1;
                    } else if let Some(&(caller, ..)) = calls.last() {
                        low[caller] = low[caller].min(low[node]);
                    }
                }
            }
        }
    }
    component
}

/// How many edges each node is from the nearest start.
pub fn distances(edges: &[Vec<u32>], starts: impl Iterator<Item = u32>) -> Vec<Option<u32>> {
    let mut distances = vec![None; edges.len()];
    let mut queue = std::collections::VecDeque::from_iter(starts.map(|start| (start, 0)));
    while let Some((node, distance)) = queue.pop_front() {
        if distances[node as usize].is_none() {
            distances[node as usize] = Some(distance);
            queue.extend(edges[node as usize].iter().map(|&next| (next, distance + 1)));
        }
    }
    distances
}

/// The position of each node in reverse postorder: before its successors, unless a cycle forbids that.
pub fn ranks<I: Iterator<Item = usize>>(nodes: usize, successors: impl Fn(usize) -> I) -> Vec<usize> {
    let (mut ranks, mut next) = (vec![usize::MAX; nodes], nodes);
    let mut path: Vec<(usize, I)> = Vec::new();
    for root in 0..nodes {
        let mut entering = Some(root);
        loop {
            if let Some(node) = entering.filter(|&node| ranks[node] == usize::MAX) {
                ranks[node] = 0;
                path.push((node, successors(node)));
            }
            let Some((node, rest)) = path.last_mut() else { break };
            entering = rest.next();
            if entering.is_none() {
                next -= 1;
                ranks[*node] = next;
                path.pop();
            }
        }
    }
    ranks
}

/// Nodes that wait to pass something on. They come out in sweeps of rising rank, so that few come out twice.
#[derive(Default)]
pub struct Sweep {
    waiting: std::collections::BTreeSet<(usize, usize)>,
    last: (usize, usize),
}

impl Sweep {
    pub fn push(&mut self, rank: usize, node: usize) {
        self.waiting.insert((rank, node));
    }

    pub fn pop(&mut self) -> Option<usize> {
        self.last = *self.waiting.range(self.last..).next().or(self.waiting.first())?;
        self.waiting.remove(&self.last);
        Some(self.last.1)
    }
}
