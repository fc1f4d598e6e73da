//! GF(2^m), in which the binary code has its roots and the decoder its error locators.

/// A primitive polynomial for each m from 3 to 10. They fix the stored format.
const PRIMITIVE: [u16; 8] = [0xb, 0x13, 0x25, 0x43, 0x89, 0x11d, 0x211, 0x409];

/// Logarithm tables to the base α, a root of the primitive polynomial.
pub(crate) struct Field {
    /// Two periods, so that a sum of two logarithms needs no reduction.
    powers: Vec<u16>,
    logs: Vec<u16>,
}

impl Field {
    /// The field with `order` nonzero elements, if it is supported.
    pub(crate) fn new(order: usize) -> Option<Self> {
        let modulus = PRIMITIVE.into_iter().find(|p| (1 << p.ilog2()) - 1 == order)?;
        let times_alpha = |&x: &u16| Some((x << 1).min((x << 1) ^ modulus));
        let powers: Vec<_> = std::iter::successors(Some(1), times_alpha).take(2 * order).collect();
        let mut logs = vec![0; order + 1];
        for (log, &power) in (0..).zip(&powers[..order]) {
            logs[usize::from(power)] = log;
        }
        Some(Self { powers, logs })
    }

    /// The number of nonzero elements.
    pub(crate) fn order(&self) -> usize {
        self.logs.len() - 1
    }

    /// α^exponent, for an exponent below twice the order.
    pub(crate) fn power(&self, exponent: usize) -> u16 {
        self.powers[exponent]
    }

    /// The logarithm of a nonzero element.
    pub(crate) fn log(&self, x: u16) -> usize {
        self.logs[usize::from(x)].into()
    }

    pub(crate) fn mul(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 { 0 } else { self.power(self.log(a) + self.log(b)) }
    }

    /// a / b, for nonzero a and b.
    pub(crate) fn div(&self, a: u16, b: u16) -> u16 {
        self.power(self.log(a) + self.order() - self.log(b))
    }
}
