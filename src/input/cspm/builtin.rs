//! The names that every script has, with their types.

/// Who can see a built-in name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Always,
    /// After `transparent` or `external`.
    Imported,
}

macro_rules! builtins {
    ($($access:ident { $($variant:ident $($name:literal)|+ : $signature:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Builtin { $($($variant,)*)* }

        const TABLE: &[(&[&str], Builtin, Access, &str)] =
            &[$($((&[$($name),+], Builtin::$variant, Access::$access, $signature),)*)*];
    };
}

builtins! {
    Always {
        Stop "STOP": "Proc",
        Skip "SKIP": "Proc",
        Div "DIV": "Proc",
        Chaos "CHAOS": "({Event}) -> Proc",
        Run "RUN": "({Event}) -> Proc",
        Buffer "BUFFER": "(Int, {(Event, Event)}) -> Proc",
        WeakBuffer "WEAK_BUFFER": "(Int, Event, {(Event, Event)}) -> Proc",
        SignalBuffer "SIGNAL_BUFFER": "a",
        Wait "WAIT": "(Int) -> Proc",
        TimedPriority "timed_priority": "(Proc) -> Proc",
        True "True": "Bool",
        False "False": "Bool",
        Ints "Int": "{Int}",
        Bools "Bool": "{Bool}",
        Chars "Char": "{Char}",
        Procs "Proc": "{Proc}",
        Events "Events": "{Event}",
        Union "union": "({a}, {a}) -> {a}",
        Inter "inter": "({a}, {a}) -> {a}",
        Diff "diff": "({a}, {a}) -> {a}",
        UnionAll "Union": "({{a}}) -> {a}",
        InterAll "Inter": "({{a}}) -> {a}",
        Member "member": "(a, {a}) -> Bool",
        Card "card": "({a}) -> Int",
        Empty "empty": "({a}) -> Bool",
        ToSet "set": "(<a>) -> {a}",
        ToSequence "seq": "({a}) -> <a>",
        Subsets "Set": "(a) -> {{b}}",
        Sequences "Seq": "(a) -> {<b>}",
        Length "length": "(<a>) -> Int",
        Null "null": "(<a>) -> Bool",
        Head "head": "(<a>) -> a",
        Tail "tail": "(<a>) -> <a>",
        Concat "concat": "(<<a>>) -> <a>",
        Elem "elem": "(a, <a>) -> Bool",
        EmptyMap "emptyMap": "(| k => v |)",
        MapFromList "mapFromList": "(<(k, v)>) -> (| k => v |)",
        MapToList "mapToList": "((| k => v |)) -> <(k, v)>",
        MapLookup "mapLookup": "((| k => v |), k) -> v",
        MapMember "mapMember": "((| k => v |), k) -> Bool",
        MapUpdate "mapUpdate": "((| k => v |), k, v) -> (| k => v |)",
        MapUpdateMultiple "mapUpdateMultiple": "((| k => v |), <(k, v)>) -> (| k => v |)",
        MapDelete "mapDelete": "((| k => v |), k) -> (| k => v |)",
        Maps "Map": "({k}, {v}) -> {(| k => v |)}",
        Error "error": "(<Char>) -> a",
        Show "show": "(a) -> <Char>",
        Extensions "extensions": "(a) -> {b.c}",
        Productions "productions": "(a) -> {b.c}",
    }
    Imported {
        Compress "normal" | "normalise" | "normalize" | "sbisim" | "wbisim" | "dbisim" | "diamond" | "explicate"
            | "lazynorm" | "lazyenumerate" | "tau_loop_factor" | "model_compress": "(Proc) -> Proc",
        Chase "chase" | "chase_nocache": "(Proc) -> Proc",
        Prioritise "prioritise" | "prioritise_nocache": "(Proc, <{Event}>) -> Proc",
        PrioritiseByOrder "prioritisepo": "(Proc, {Event}, {(Event, Event)}, {Event}) -> Proc",
        Loop "loop": "(Proc) -> Proc",
        Deter "deter": "(Proc) -> Proc",
        TraceWatchdog "trace_watchdog": "(Proc, {Event}, Event) -> Proc",
        FailureWatchdog "failure_watchdog": "(Proc, {Event}, Event) -> Proc",
        Transpose "transpose": "({(a, b)}) -> {(b, a)}",
        Image "relational_image": "({(a, b)}) -> (a) -> {b}",
        InverseImage "relational_inverse_image": "({(a, b)}) -> (b) -> {a}",
        Representatives "mtransclose": "({(a, a)}, {a}) -> {(a, a)}",
    }
}

impl Builtin {
    pub fn find(name: &str, access: Access) -> Option<Builtin> {
        TABLE.iter().find(|entry| entry.2 == access && entry.0.contains(&name)).map(|entry| entry.1)
    }

    pub fn names(access: Access) -> impl Iterator<Item = &'static str> {
        TABLE.iter().filter(move |entry| entry.2 == access).flat_map(|entry| entry.0).copied()
    }

    pub fn name(self) -> &'static str {
        TABLE[self as usize].0[0]
    }

    /// In the syntax of a type annotation.
    pub fn signature(self) -> &'static str {
        TABLE[self as usize].3
    }

    /// How many arguments it takes at a time.
    pub fn arity(self) -> usize {
        let mut depth = 0;
        let first_list = self.signature().bytes().take_while(|&byte| byte != b'-');
        let commas = first_list.filter(|byte| {
            depth += i32::from(*byte == b'(') - i32::from(*byte == b')');
            *byte == b',' && depth == 1
        });
        1 + commas.count()
    }

    /// How many lists of arguments it takes.
    pub fn stages(self) -> usize {
        if matches!(self, Builtin::Image | Builtin::InverseImage) { 2 } else { 1 }
    }
}
