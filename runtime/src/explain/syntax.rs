//! Just enough of Rust's syntax to make sense of the text around a site. Users compile this
//! crate, so it does without a parser, and gives up on what it does not recognise.

use std::ops::Range;

pub(super) fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it| !is_word(it)).filter(|word| !word.is_empty())
}

/// Whether `text` declares something with this `name` to be of the type `kind`.
pub(super) fn is_declared_as(text: &str, name: &str, kind: &str) -> bool {
    text.match_indices(&format!("{name}: ")).any(|(at, head)| {
        let path = text[at + head.len()..].split(|it| !is_word(it) && it != ':').next();
        !text[..at].ends_with(is_word) && path.and_then(|it| it.rsplit(':').next()) == Some(kind)
    })
}

/// A call of a function or a method.
pub(super) struct Call<'a> {
    /// The last segment of its path.
    pub(super) name: &'a str,
    pub(super) arguments: Vec<Range<usize>>,
    /// Just past the closing parenthesis.
    pub(super) end: usize,
}

/// The call whose name begins at `offset`.
pub(super) fn call_at(text: &str, offset: usize) -> Option<Call<'_>> {
    let open = offset + text[offset..].find(|it| !is_word(it) && it != ':')?;
    let name = text[offset..open].rsplit(':').next().filter(|name| !name.is_empty())?;
    text[open..].starts_with('(').then_some(())?;
    let (mut arguments, mut current, mut depth) = (Vec::new(), None::<Range<usize>>, 0);
    let mut at = open + 1;
    loop {
        let rest = &text[at..];
        let first = rest.chars().next()?;
        let comment = match rest.get(..2) {
            Some("//") => rest.find('\n'),
            Some("/*") => rest.find("*/").map(|end| end + 2),
            _ => None,
        };
        let length = comment.or_else(|| literal_length(rest)).unwrap_or(first.len_utf8());
        match first {
            ')' | ',' if depth == 0 => arguments.extend(current.take()),
            _ if comment.is_some() || first.is_whitespace() => {}
            _ => current.get_or_insert(at..at).end = at + length,
        }
        match first {
            ')' if depth == 0 => return Some(Call { name, arguments, end: at + 1 }),
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
        at += length;
    }
}

/// The length of the string or character literal that `text` begins with.
fn literal_length(text: &str) -> Option<usize> {
    if let Some(raw) = text.strip_prefix('r')
        && let Some(body) = raw.trim_start_matches('#').strip_prefix('"')
    {
        let closing = format!("\"{}", &raw[..raw.len() - body.len() - 1]);
        return Some(text.len() - body.len() + body.find(&closing)? + closing.len());
    }
    let quote = text.chars().next().filter(|it| ['"', '\''].contains(it))?;
    let mut is_escaped = false;
    let closes = |&(_, character): &(usize, char)| {
        let closes = character == quote && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        closes
    };
    // A quote that is not closed at once begins a lifetime.
    let reach = if quote == '"' { usize::MAX } else { 3 };
    text.char_indices().skip(1).take(reach).find(closes).map(|(at, _)| at + 1)
}

/// What a method is called on.
#[derive(Debug, PartialEq)]
pub(super) struct Receiver {
    /// Its last field, variable or function, with an index if that is a number.
    pub(super) name: String,
    /// It is a field or a static, and so goes by this name everywhere.
    pub(super) is_declared: bool,
}

/// The receiver of the method whose name begins at `offset`.
pub(super) fn receiver_at(text: &str, offset: usize) -> Option<Receiver> {
    let mut rest = text[..offset].trim_end().strip_suffix('.')?.trim_end();
    let mut suffix = String::new();
    loop {
        if let Some(open) = opening(rest) {
            let group = &rest[open..];
            let is_number = group[1..group.len() - 1].parse::<u32>().is_ok();
            if is_number && group.starts_with('[') {
                suffix.insert_str(0, group);
            }
            rest = &rest[..open];
            continue;
        }
        let before = rest.trim_end_matches(is_word);
        let name = &rest[before.len()..];
        let is_static = name.len() > 1 && !name.contains(char::is_lowercase);
        let passes_on = ["unwrap", "as_ref", "clone", "deref", "get"].contains(&name);
        match before.trim_end().strip_suffix('.') {
            Some(outer) if name.parse::<u32>().is_ok() => {
                suffix.insert_str(0, &rest[outer.len()..]);
                rest = outer;
            }
            Some(outer) if passes_on => rest = outer.trim_end(),
            _ if name.is_empty() || name == "self" => return None,
            _ if before.ends_with("::") && !is_static => return None,
            outer => {
                let name = format!("{name}{suffix}");
                return Some(Receiver { name, is_declared: outer.is_some() || is_static });
            }
        }
    }
}

/// Where the brackets open that `text` ends with.
fn opening(text: &str) -> Option<usize> {
    let mut depth = 0;
    for (at, character) in text.char_indices().rev() {
        match character {
            ')' | ']' => depth += 1,
            '(' | '[' if depth == 1 => return Some(at),
            '(' | '[' if depth > 1 => depth -= 1,
            _ if depth == 0 => return None,
            _ => {}
        }
    }
    None
}

pub(super) fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |at| at + 1)
}

/// Whether `text` is no more than the way to a method or a function, such as `self.flags[me].`.
fn is_path(text: &str) -> bool {
    let is_plain = |it| is_word(it) || ".:[]()*&-+%^ ".contains(it);
    let is_balanced = text.matches('(').count() == text.matches(')').count();
    let has_keyword =
        ["return ", "break ", "if ", "match ", "&&"].iter().any(|it| text.contains(it));
    text.chars().all(is_plain) && is_balanced && !has_keyword
}

/// The variable that the call at `offset` is assigned to, as in `let name = scope.spawn(`.
pub(super) fn binding_at(text: &str, offset: usize) -> Option<&str> {
    let line = text[line_start(text, offset)..offset].trim_start();
    let (name, path) = line.strip_prefix("let ")?.split_once('=')?;
    let name = name.trim().trim_start_matches("mut ").trim_start_matches('_');
    (is_path(path) && !name.is_empty() && name.chars().all(is_word)).then_some(name)
}

/// Whether evaluating `text` plainly calls nothing and reads through no pointer.
fn is_inert(text: &str) -> bool {
    let is_operand = |it| is_word(it) || ")]".contains(it);
    text.char_indices().all(|(at, character)| {
        let before = text[..at].trim_end();
        match character {
            '(' => !before.ends_with(|it| is_operand(it) || it == '>'),
            '!' => !before.ends_with(is_word),
            '*' => before.ends_with(is_operand) && !before.ends_with("mut"),
            _ => {
                is_word(character)
                    || character.is_whitespace()
                    || ".:[])&|+-/%^<>=".contains(character)
            }
        }
    })
}

/// The statement that the call at `offset` makes up, if it begins its line and does nothing else
/// but bind the result. A fence beside it is then beside the call.
pub(super) fn statement_at(text: &str, offset: usize) -> Option<Range<usize>> {
    let (call, line) = (call_at(text, offset)?, line_start(text, offset));
    let head = text[line..offset].trim_start();
    let path = match head.strip_prefix("let ") {
        Some(binding) => binding.split_once('=')?.1,
        None => head,
    };
    let arguments = call.arguments.iter().map(|range| &text[range.clone()]);
    let mut operands = arguments.filter(|it| !it.trim_start_matches("move ").starts_with('|'));
    let is_alone =
        is_path(path) && !path.starts_with('.') && is_inert(path) && operands.all(is_inert);
    let mut earlier =
        text[..line].lines().rev().map(|it| it.split("//").next().unwrap_or(it).trim());
    let is_first =
        earlier.find(|it| !it.is_empty()).is_some_and(|it| it.ends_with([';', '{', '}']));
    (is_first && is_alone && text[call.end..].starts_with(';'))
        .then(|| offset - head.len()..call.end + 1)
}

/// The length of the expression that `line` begins with, as far as a label should cover it.
pub(super) fn extent(line: &str) -> usize {
    let (mut depth, mut has_fields) = (0, true);
    let ends = |character: char| {
        match character {
            '(' | '[' => depth += 1,
            ')' | ']' if depth > 0 => (depth, has_fields) = (depth - 1, line.starts_with('(')),
            _ if depth > 0 => {}
            '.' => return !has_fields,
            _ => return !is_word(character) && !":*&".contains(character),
        }
        false
    };
    let end = line.find(ends).unwrap_or(line.trim_end().len());
    let end = end + usize::from(line[end..].starts_with('!'));
    end.max(line.chars().next().map_or(0, char::len_utf8))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `text` without its `@`, and where that was.
    fn marked(text: &str) -> (String, usize) {
        (text.replace('@', ""), text.find('@').unwrap())
    }

    #[test]
    fn arguments_are_split_at_their_own_commas() {
        let (text, at) =
            marked("x.@compare_exchange(\n f(1, \")\"), // é, (\n ',', A::B,\n c,\n);");
        let call = call_at(&text, at).unwrap();
        let arguments: Vec<_> = call.arguments.iter().map(|it| &text[it.clone()]).collect();
        assert_eq!(arguments, ["f(1, \")\")", "','", "A::B", "c"]);
        assert_eq!((call.name, &text[call.end..]), ("compare_exchange", ";"));
        let raw = r##"store(r"\", r#"","#, A)"##;
        assert_eq!(call_at(raw, 0).unwrap().arguments.len(), 3);
        assert!(call_at("load(never closed", 0).is_none());
    }

    #[test]
    fn a_receiver_is_known_by_its_last_name() {
        let cases = [
            ("self.head.@load", Some(("head", true))),
            ("(*node).next\n    .@load", Some(("next", true))),
            ("flags[1 - me].@load", Some(("flags", false))),
            ("flags[1].@load", Some(("flags[1]", false))),
            ("self.slot(i).@load", Some(("slot", true))),
            ("pair.0.@load", Some(("pair.0", false))),
            ("COUNT.@load", Some(("COUNT", true))),
            ("tail.as_ref().unwrap().@load", Some(("tail", false))),
            ("self.0.@load", None),
            ("@fence", None),
            ("AtomicU8::new(0).@load", None),
        ];
        for (case, expected) in cases {
            let (text, at) = marked(case);
            let found = receiver_at(&text, at);
            assert_eq!(found.as_ref().map(|it| (&*it.name, it.is_declared)), expected, "{case}");
        }
    }

    #[test]
    fn only_a_lone_access_is_a_statement() {
        let statement = |case| {
            let (text, at) = marked(case);
            statement_at(&text, at).map(|range| text[range].to_owned())
        };
        assert_eq!(statement("{\n  let a = x.@load(A); // b").unwrap(), "let a = x.load(A);");
        assert!(statement("{\n self.x[1 - me].@store((a * 2) as u8, A);").is_some());
        assert!(statement("{\n x.@update(A, B, |old| next(old));").is_some());
        for case in [
            "{\n while x.@load(A) {}",
            "{\n return x.@load(A);",
            "{\n let f = || x.@store(1, A);",
            "{\n x.@store(y.load(A), A);",
            "let a =\n x.@load(A);",
            "{\n x.@store(make(), A);",
            "{\n x.@store(make!(), A);",
            "{\n x.@store(1 + *pointer, A);",
            "{\n x.@store(unsafe { COUNT }, A);",
            "{\n let a = x[index()].@load(A);",
            "{\n lock().flag.@store(1, A);",
            "{\n unsafe { &*x }\n .@store(1, A);",
        ] {
            assert_eq!(statement(case), None, "{case}");
        }
    }
}
