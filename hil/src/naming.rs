//! The vendors in whose manner the points can be named.

use std::str::FromStr;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Naming {
    #[default]
    Plain,
    Metasys,
    Apogee,
    Niagara,
}

impl FromStr for Naming {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "plain" => Ok(Self::Plain),
            "metasys" => Ok(Self::Metasys),
            "apogee" => Ok(Self::Apogee),
            "niagara" => Ok(Self::Niagara),
            _ => Err("use plain, metasys, apogee or niagara"),
        }
    }
}
