//! A seeded generator of programs, which fills in the forms of [`super::grammar`].

use super::grammar::{ATOMS, CONTROL, PATTERNS, PRELUDE, QUIET_PRELUDE, forms};
use super::tree::{Role, Tree};
use super::{general, hot, large, modules, search};
use fastrand::Rng;

/// Whether the program of this seed has one of the [`hot::LONG_TESTS`].
pub fn is_long(seed: u64) -> bool {
    seed % 200 == 101
}

pub fn program(seed: u64) -> Tree {
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        scope: Vec::new(),
        names: 0,
        allows_lazy: true,
        searches: false,
        has_modules: false,
        is_static: false,
    };
    generator.searches = generator.random.u8(..3) > 0;
    if generator.random.u8(..16) == 0 && !is_long(seed) {
        return generator.quiet_program();
    }
    if generator.random.u8(..12) == 0 && !is_long(seed) {
        return generator.static_program();
    }
    let mut items = Vec::new();
    match generator.random.u8(..3) {
        0 => items.push(line(vec!["[@@@strategy matching]".into()])),
        // The compiler takes other paths for a program with no delay at all.
        1 => generator.allows_lazy = false,
        _ => {}
    }
    items.extend(PRELUDE.iter().map(|&text| line(vec![text.into()])));
    if generator.searches {
        items.extend(search::PRELUDE.iter().map(|&text| line(vec![text.into()])));
    }
    generator.has_modules = generator.random.u8(..4) == 0;
    if generator.has_modules {
        items.extend(modules::PRELUDE.iter().map(|&text| line(vec![text.into()])));
    }
    for _ in 0..generator.random.usize(2..5) {
        let sort = generator.sort_among("PPQRFVIMA");
        // A definition that raised would end the program, so it has no effects of its own.
        let form = if "PQRSF".contains(sort) {
            generator.form(forms(sort).1)
        } else {
            generator.form(forms(sort).0)
        };
        let value = if form.starts_with("fun") || !form.contains('%') {
            generator.filled(form, sort, 2)
        } else {
            generator.expression(sort, 0)
        };
        let name = generator.name(sort);
        items.push(line(vec![Tree::Text(format!("let {name} = ")), value]));
        generator.scope.push((name, sort));
    }
    // A search is several times the code of another case, and so takes that much longer to compile.
    let tests = if generator.searches { 1..3 } else { 2..5 };
    // It comes first, since under stress only the first few versions are compiled.
    let whole_tests = match generator.random.u8(..24) {
        _ if is_long(seed) => Some(hot::LONG_TESTS),
        0..4 if generator.searches => Some(search::INTRICATE),
        4..7 if generator.searches => Some(general::TESTS),
        7..10 => Some(hot::TESTS),
        10..16 if generator.searches => Some(super::fused::TESTS),
        16..20 if generator.searches => Some(super::text::LISTS),
        20..22 if generator.searches => Some(super::rules::TESTS),
        22 => Some(super::tools::TESTS),
        _ => None,
    };
    let mut whole_test = whole_tests.map(|forms| generator.form(forms).to_owned());
    if whole_test.is_none() && generator.random.u8(..24) == 0 {
        let (definitions, form) = large::test(&mut generator.random);
        items.push(line(vec![Tree::Text(definitions)]));
        whole_test = Some(form);
    }
    if let Some(form) = whole_test {
        let test = generator.filled(&form, 'V', 1);
        items.push(line(vec!["let () = test (fun () -> ".into(), test, ")".into()]));
    }
    for _ in 0..generator.random.usize(tests) {
        let body = if generator.random.bool() {
            generator.matcher_with_calls()
        } else {
            generator.expression('V', 4)
        };
        items.push(line(vec!["let () = test (fun () -> ".into(), body, ")".into()]));
    }
    items.push(line(vec![";; ".into(), generator.expression('V', 2)]));
    Tree::Group(Role::Plain, items)
}

fn line(parts: Vec<Tree>) -> Tree {
    Tree::Group(Role::Optional, [parts, vec!["\n".into()]].concat())
}

struct Generator {
    random: Rng,
    /// The names in scope, with their sorts.
    scope: Vec<(String, char)>,
    names: usize,
    allows_lazy: bool,
    /// The compiler takes other paths for a program that has no choice and no test.
    searches: bool,
    has_modules: bool,
    is_static: bool,
}

impl Generator {
    /// The optimiser evaluates more early in a lazy program whose delays have no effects.
    fn quiet_program(&mut self) -> Tree {
        let mut items: Vec<Tree> = QUIET_PRELUDE.iter().map(|&it| line(vec![it.into()])).collect();
        for _ in 0..3 {
            let test = "print (try %Z with Exit -> -1 | Not_found -> -2 | Division_by_zero -> -3 | Lazy.Undefined -> -4)";
            items.push(line(vec!["let () = ".into(), self.filled(test, 'U', 3)]));
        }
        Tree::Group(Role::Plain, items)
    }

    /// The compiler takes other paths for a program with no dynamic pattern and no delay.
    fn static_program(&mut self) -> Tree {
        self.allows_lazy = false;
        self.searches = false;
        self.is_static = true;
        let mut items: Vec<Tree> = PRELUDE.iter().map(|&it| line(vec![it.into()])).collect();
        for sort in ['T', 'T', 'I', 'I'] {
            items.push(line(vec![
                "let () = test (fun () -> ".into(),
                self.expression(sort, 3),
                ")".into(),
            ]));
        }
        Tree::Group(Role::Plain, items)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// One of `sorts` or, in a program that searches, perhaps a pattern function that does.
    fn sort_among(&mut self, sorts: &str) -> char {
        let choices: Vec<char> = sorts.chars().chain(self.searches.then_some('S')).collect();
        self.pick(&choices)
    }

    fn pick_allowed<T: Copy>(&mut self, choices: &[T], text: impl Fn(T) -> &'static str) -> T {
        loop {
            let choice = self.pick(choices);
            if self.allows_lazy || !text(choice).contains("lazy") {
                return choice;
            }
        }
    }

    fn form(&mut self, forms: &[&'static str]) -> &'static str {
        self.pick_allowed(forms, |form| form)
    }

    fn name(&mut self, sort: char) -> String {
        self.names += 1;
        format!("{}{}", if sort == '_' { 'h' } else { sort.to_ascii_lowercase() }, self.names)
    }

    fn variable(&mut self, sort: char) -> Option<String> {
        let fits = |own: char| own == sort || (sort == 'V' && "ITBGLM".contains(own));
        let names: Vec<&String> =
            self.scope.iter().filter(|(_, own)| fits(*own)).map(|(name, _)| name).collect();
        self.random.choice(names).cloned()
    }

    fn expression(&mut self, sort: char, depth: usize) -> Tree {
        let (simple, compound) = forms(sort);
        let form = match self.random.u8(..20) {
            roll if depth == 0 || roll < 3 => {
                match self.variable(sort).filter(|_| self.random.u8(..4) > 0) {
                    Some(name) => return Tree::leaf(Role::Expression, &name),
                    None => self.form(simple),
                }
            }
            _ if self.is_static && !"TI".contains(sort) => self.form(simple),
            3..=4 if self.is_static => self.form(compound),
            _ if "ZY".contains(sort) => self.form(compound),
            3..=4 => return self.matching(sort, depth - 1),
            5..=8 => self.form(CONTROL),
            9..=13 if self.searches && !search::forms(sort).is_empty() => {
                self.form(search::forms(sort))
            }
            18 if self.searches && sort == 'L' => self.form(super::text::LISTS),
            roll @ 14..=17 if self.has_modules => self.form(modules::forms(sort, roll)),
            _ => self.form(compound),
        };
        self.filled(form, sort, depth.saturating_sub(1))
    }

    /// An expression of this form.
    fn filled(&mut self, form: &str, sort: char, depth: usize) -> Tree {
        let outer = self.scope.len();
        let parts = self.fill(form, &mut Vec::new(), &mut |this, hole| {
            let depth = depth - usize::from(depth > 0 && this.random.u8(..3) == 0);
            this.expression(if hole == '=' { sort } else { hole }, depth)
        });
        self.scope.truncate(outer);
        Tree::Group(Role::Expression, parts)
    }

    /// Reads the marks of `form`. `names` are those that `#1` and so on refer to.
    fn fill(
        &mut self,
        form: &str,
        names: &mut Vec<(String, char)>,
        hole: &mut dyn FnMut(&mut Self, char) -> Tree,
    ) -> Vec<Tree> {
        let mut parts = Vec::new();
        let mut chars = form.chars();
        let mut in_scope = names.len();
        let outer = self.scope.len();
        while let Some(char) = chars.next() {
            let text = match char {
                '%' | '#' | '~' if chars.as_str().starts_with(char) => {
                    chars.next().into_iter().collect()
                }
                '%' => {
                    parts.extend(chars.next().map(|sort| hole(self, sort)));
                    continue;
                }
                '~' => {
                    self.scope.extend(
                        names[std::mem::replace(&mut in_scope, names.len())..].iter().cloned(),
                    );
                    continue;
                }
                '\\' => {
                    self.scope.truncate(outer);
                    continue;
                }
                '@' => {
                    let sort = chars.next().unwrap_or('V');
                    names.push((self.name(sort), sort));
                    names[names.len() - 1].0.clone()
                }
                '#' => names
                    [chars.next().and_then(|digit| digit.to_digit(10)).unwrap_or(1) as usize - 1]
                    .0
                    .clone(),
                _ => char.to_string(),
            };
            match parts.last_mut() {
                Some(Tree::Text(last)) => last.push_str(&text),
                _ => parts.push(Tree::Text(text)),
            }
        }
        parts
    }

    /// A pattern, and a value that it may well match. Its binders are added to `binders`.
    fn pattern(&mut self, depth: usize, binders: &mut Vec<(String, char)>) -> (Tree, Tree) {
        let patterns =
            if self.searches && self.random.bool() { search::PATTERNS } else { PATTERNS };
        let (needed, mut form, mut sample) = self.pick_allowed(patterns, |(_, form, _)| form);
        let mut names: Vec<(String, char)> =
            self.variable(needed).map(|name| (name, needed)).into_iter().collect();
        if depth == 0 || self.random.u8(..6) == 0 || (needed != ' ' && names.is_empty()) {
            (form, sample) = self.pick_allowed(ATOMS, |(_, sample)| sample);
        }
        let (given, mut samples) = (names.len(), std::collections::VecDeque::new());
        let pattern = self.fill(form, &mut names, &mut |this, hole| match hole {
            '_' => {
                let (pattern, sample) = this.pattern(depth - 1, binders);
                samples.push_back(sample);
                pattern
            }
            sort => this.expression(sort, 1),
        });
        binders.extend(names.drain(given..));
        let sample = self.fill(sample, &mut names, &mut |this, _| {
            samples
                .pop_front()
                .filter(|_| this.random.u8(..8) > 0)
                .unwrap_or_else(|| this.expression('V', 1))
        });
        (Tree::Group(Role::Pattern, pattern), Tree::Group(Role::Expression, sample))
    }

    /// The cases of a match, and a likely subject for each.
    fn cases(&mut self, sort: char, depth: usize) -> (Vec<Tree>, Vec<Tree>) {
        let (mut cases, mut samples) = (Vec::new(), Vec::new());
        let is_pair = self.random.u8(..3) == 0;
        for _ in 0..self.random.usize(1..5) {
            let outer = self.scope.len();
            let mut binders = Vec::new();
            let levels = self.random.usize(1..3);
            let (mut pattern, mut sample) =
                self.pattern(levels - usize::from(is_pair), &mut binders);
            if is_pair {
                let second = self.pattern(levels - 1, &mut binders);
                pattern = Tree::Group(Role::Pattern, vec![pattern, ", ".into(), second.0]);
                sample = Tree::Group(Role::Expression, vec![sample, ", ".into(), second.1]);
            }
            let listed = binders.iter().map(|(name, _)| format!("{name}; ")).collect::<String>()
                + &cases.len().to_string();
            self.scope.extend(binders);
            let mut case = vec!["\n  | ".into(), pattern];
            if self.random.u8(..5) == 0 {
                let guard = self.pick(&["%B", "%B", "say \"g\" %B", "shared.m <- %V; %B"]);
                case.push(Tree::Group(
                    Role::Optional,
                    vec![" when ".into(), self.filled(guard, 'B', 1)],
                ));
            }
            let shows_binders = sort == 'V' && self.random.bool();
            case.extend([
                " -> ".into(),
                if shows_binders {
                    Tree::leaf(Role::Expression, &format!("[{listed}]"))
                } else {
                    self.expression(sort, depth)
                },
            ]);
            self.scope.truncate(outer);
            cases.push(Tree::Group(Role::Optional, case));
            samples.push(sample);
        }
        if self.random.u8(..5) > 0 {
            cases.push(Tree::Group(
                Role::Optional,
                vec!["\n  | _ -> ".into(), self.expression(sort, 0)],
            ));
        }
        (cases, samples)
    }

    fn matching(&mut self, sort: char, depth: usize) -> Tree {
        let (cases, mut samples) = self.cases(sort, depth.min(2));
        let subject = match self.random.u8(..5) {
            0 => self.expression('V', depth),
            _ => samples.swap_remove(self.random.usize(..samples.len())),
        };
        let leads = ["match ", "match hide ", "match%all "];
        let lead = self.pick(&leads[..if self.searches && "VL".contains(sort) { 3 } else { 2 }]);
        Tree::Group(Role::Expression, [vec![lead.into(), subject, " with".into()], cases].concat())
    }

    /// A function with pattern parameters, called on a likely subject of each of its cases.
    fn matcher_with_calls(&mut self) -> Tree {
        let sorts = [self.pick(&['P', 'P', 'Q', 'R']), self.sort_among("PQR")];
        let (outer, arguments) = (self.scope.len(), sorts.map(|sort| self.expression(sort, 2)));
        let params = sorts.map(|sort| self.name(sort));
        self.scope.extend(params.clone().into_iter().zip(sorts));
        let (cases, samples) = self.cases('V', 2);
        self.scope.truncate(outer);
        let [first, second] = arguments;
        let [p, q] = params;
        let hide = self.pick(&["", "hide "]);
        let start =
            if self.searches && self.random.bool() { "v = match%all v with" } else { "= function" };
        let lead = vec![
            Tree::Text(format!("let {p} = ")),
            first,
            Tree::Text(format!(" and {q} = ")),
            second,
            Tree::Text(format!(" in let f {p} {q} {start}")),
        ];
        let mut parts = [
            lead,
            cases,
            vec![Tree::Text(format!("\n  in let f = {hide}f {p} {q} in for _ = 1 to 2 do "))],
        ]
        .concat();
        parts.extend(samples.into_iter().map(|sample| {
            Tree::Group(Role::Optional, vec!["test (fun () -> f ".into(), sample, "); ".into()])
        }));
        parts.push("() done".into());
        Tree::Group(Role::Expression, parts)
    }
}
