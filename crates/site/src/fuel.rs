//! What a coil's heat is made from, which decides its price.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fuel {
    Electric,
    Gas,
}
