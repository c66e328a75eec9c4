//! What a coil's heat is made from, which decides its price.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fuel {
    Electric,
    /// A burner, or hot water from a boiler.
    Gas,
    /// A compressor, with resistance heat for what that cannot give.
    HeatPump,
}

impl Fuel {
    /// Its name in the configuration.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Electric => "electric",
            Self::Gas => "gas",
            Self::HeatPump => "heat-pump",
        }
    }
}
