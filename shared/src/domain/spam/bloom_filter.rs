//! A Bloom filter of a message's tokens, which rules out most patterns in one pass over their bytes.
//!
//! A false positive only sends a pattern on to the exact match in [`super::tokenizer::Index`]. There are no false
//! negatives.

const SLOTS: usize = 1 << 14;

pub(super) struct BloomFilter(Vec<bool>);

impl BloomFilter {
    pub fn of<'a>(tokens: impl Iterator<Item = &'a str>) -> Self {
        let mut slots = vec![false; SLOTS];
        tokens.for_each(|token| slots[token.bytes().fold(0, mix) % SLOTS] = true);
        Self(slots)
    }

    pub fn may_hold(&self, token: &str) -> bool {
        self.has(token.bytes().fold(0, mix))
    }

    /// Whether each step of a pattern may have a token in the message, in any order.
    pub fn admits(&self, pattern: &str) -> bool {
        let (mut hash, mut without_last, mut is_met) = (0, 0, false);
        for &byte in pattern.as_bytes() {
            match byte {
                b' ' if !is_met && !self.has(hash) => return false,
                b' ' => (hash, is_met) = (0, false),
                b'|' => (hash, is_met) = (0, is_met || self.has(hash)),
                b'~' => is_met = true,
                b'?' => is_met |= self.has(without_last),
                _ => {
                    // A UTF-8 continuation byte belongs to the letter before it.
                    if byte & 0xc0 != 0x80 {
                        without_last = hash;
                    }
                    hash = mix(hash, byte);
                }
            }
        }
        is_met || self.has(hash)
    }

    fn has(&self, hash: usize) -> bool {
        self.0[hash % SLOTS]
    }
}

fn mix(hash: usize, byte: u8) -> usize {
    hash.wrapping_mul(33).wrapping_add(byte.into())
}
