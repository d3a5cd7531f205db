//! Splits a page's program into operands and operators, and goes on past any rubbish.

/// The brackets of dictionaries are left out: operators need only what is in them.
pub enum Token<'a> {
    Number(f64),
    String(Vec<u8>),
    Name(Vec<u8>),
    Operator(&'a [u8]),
    ArrayStart,
    ArrayEnd,
}

/// The rest of a program.
pub struct Tokens<'a>(pub &'a [u8]);

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let first = *self.0.first()?;
            if is_regular(first) {
                return Some(self.word());
            }
            self.0 = &self.0[1..];
            match first {
                b'(' => return Some(Token::String(self.literal())),
                b'<' if self.0.first() == Some(&b'<') => self.0 = &self.0[1..],
                b'<' => return Some(Token::String(hex(self.take_while(|byte| byte != b'>')))),
                b'/' => return Some(Token::Name(name(self.take_while(is_regular)))),
                b'[' => return Some(Token::ArrayStart),
                b']' => return Some(Token::ArrayEnd),
                b'%' => _ = self.take_while(|byte| !b"\r\n".contains(&byte)),
                _ => {}
            }
        }
    }
}

impl<'a> Tokens<'a> {
    fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.0.iter().position(|&byte| !keep(byte)).unwrap_or(self.0.len());
        self.0.split_off(..length).unwrap_or_default()
    }

    fn word(&mut self) -> Token<'a> {
        let digits = self.take_while(|byte| byte.is_ascii_digit() || b"+-.".contains(&byte));
        if !digits.is_empty() {
            let number = str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok());
            return Token::Number(number.unwrap_or(0.0));
        }
        let operator = self.take_while(is_regular);
        if operator == b"ID" {
            self.skip_image();
        }
        Token::Operator(operator)
    }

    /// An inline image has no length. It ends at an `EI` that plain text follows.
    fn skip_image(&mut self) {
        let end = memchr::memmem::find_iter(self.0, b"EI").find(|&at| {
            let mut after = self.0[at + 2..].iter().take(8).take_while(|&&byte| byte != b'(');
            self.0.get(at + 2).is_none_or(u8::is_ascii_whitespace)
                && after.all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
        });
        self.0 = end.map_or(&[], |end| &self.0[end..]);
    }

    fn literal(&mut self) -> Vec<u8> {
        let (mut string, mut depth) = (Vec::new(), 0_usize);
        while let Some(&byte) = self.0.split_off_first() {
            match byte {
                b'\\' => {
                    string.extend(self.escape());
                    continue;
                }
                b')' if depth == 0 => break,
                b')' => depth -= 1,
                b'(' => depth += 1,
                _ => {}
            }
            string.push(byte);
        }
        string
    }

    fn escape(&mut self) -> Option<u8> {
        let digits = self.0.iter().take(3).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
        if digits > 0 {
            let digits = self.0.split_off(..digits)?;
            return Some(digits.iter().fold(0, |sum, digit| sum << 3 | (digit - b'0')));
        }
        match *self.0.split_off_first()? {
            b'n' => Some(b'\n'),
            b'r' => Some(b'\r'),
            b't' => Some(b'\t'),
            b'b' => Some(8),
            b'f' => Some(12),
            b'\n' => None,
            b'\r' => {
                self.0 = self.0.strip_prefix(b"\n").unwrap_or(self.0);
                None
            }
            other => Some(other),
        }
    }
}

fn is_regular(byte: u8) -> bool {
    byte > b' ' && !matches!(byte, b'(' | b')' | b'<' | b'>' | b'[' | b']' | b'/' | b'%')
}

fn hex(digits: &[u8]) -> Vec<u8> {
    let digits: Vec<_> = digits.iter().filter_map(|&byte| char::from(byte).to_digit(16)).collect();
    digits.chunks(2).map(|pair| (pair[0] << 4 | pair.get(1).unwrap_or(&0)) as u8).collect()
}

/// A name may spell any byte as `#` and two digits.
fn name(spelt: &[u8]) -> Vec<u8> {
    let mut parts = spelt.split(|&byte| byte == b'#');
    let mut name = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at(part.len().min(2));
        name.extend(hex(digits));
        name.extend(rest);
    }
    name
}
