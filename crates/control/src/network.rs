//! The RC network of a group of zones, as a discrete linear model.
//!
//! Each node is a body of air or a wall, with a heat capacity `C`. A link of conductance `g` to
//! another node changes its temperature at the rate `dT/dt = g (T_other − T) / C`. With time
//! counted in steps, all the links together make `dx/dt = F x`. The exact solution over one step is
//! `x' = A x`, with `A = exp(F)`.
//!
//! What drives the network from outside is part of the state too. Those rows of `F` are zero, so
//! the values are held, and `A` has these blocks:
//!
//! ```text
//!                    air, walls    unexplained heat    outdoors, neighbours
//! air, walls       [ conduction    heating             conduction           ]
//! unexplained heat [ 0             I                   0                    ]
//! outdoors, …      [ 0             0                   I                    ]
//! ```
//!
//! Supply air heats a zone just as unexplained heat does. So `B` is the block "heating", with zeros
//! below it.

use std::collections::VecDeque;

use hushvent_site::{Building, Construction, Wall};
use nalgebra::DMatrix;

/// Divides the zones into groups that share walls, with at most `max_size` zones in each.
pub(crate) fn groups(building: &Building, max_size: usize) -> Vec<Vec<usize>> {
    let zone_count = building.zones.len();
    let mut neighbours = vec![Vec::new(); zone_count];
    for wall in &building.walls {
        if let Some(beyond) = wall.beyond {
            neighbours[wall.zone].push(beyond);
            neighbours[beyond].push(wall.zone);
        }
    }

    let mut groups = Vec::new();
    let mut is_taken = vec![false; zone_count];
    for first in 0..zone_count {
        // A group grows outwards from its first zone, taking the nearest zones first.
        let mut group = Vec::new();
        let mut queue = VecDeque::from([first]);
        while group.len() < max_size
            && let Some(zone) = queue.pop_front()
        {
            if !is_taken[zone] {
                is_taken[zone] = true;
                group.push(zone);
                queue.extend(&neighbours[zone]);
            }
        }
        if !group.is_empty() {
            groups.push(group);
        }
    }
    groups
}

/// The model `x' = a x + b u` of a group of zones, where `u` is the heat from the supply air.
///
/// The state is the zones' air, then the walls, then each zone's unexplained heat, then the outdoor
/// air and the air of `neighbours`. The unexplained heat, the outdoor air and the neighbours stay
/// constant over the horizon. Heat, the input too, is in kelvin of the zone's air per step.
#[derive(Debug, Clone)]
pub struct Network {
    pub a: DMatrix<f64>,
    pub b: DMatrix<f64>,
    /// How many air and wall nodes there are.
    pub nodes: usize,
    /// The zones outside the group that share a wall with it.
    pub neighbours: Vec<usize>,
}

impl Network {
    pub fn new(building: &Building, zones: &[usize], step_s: f64) -> Self {
        let circuit = Circuit::new(building, zones);
        let nodes = circuit.capacities_j_k.len();
        let a = circuit.rates_per_step(step_s).exp();
        let mut b = a.columns(nodes, zones.len()).into_owned();
        b.rows_mut(nodes, zones.len()).fill(0.0);
        Self {
            a,
            b,
            nodes,
            neighbours: circuit.neighbours,
        }
    }

    /// The state that is the unexplained heat of the zone whose air is state `air`.
    pub(crate) fn heat_state(&self, air: usize) -> usize {
        self.nodes + air
    }

    /// The state that is the outdoor air. The neighbours' states follow it.
    pub(crate) fn outdoor_state(&self) -> usize {
        self.nodes + self.b.ncols()
    }

    /// How far one unit of input raises a zone's own air by the end of the step. It is less than
    /// one, because some of the heat has passed into the walls by then.
    pub(crate) fn input_effect(&self, air: usize) -> f64 {
        self.b[(air, air)]
    }
}

/// The nodes and the links of a group. The first nodes are the zones' air, in the group's order.
struct Circuit<'a> {
    zones: &'a [usize],
    capacities_j_k: Vec<f64>,
    links: Vec<Link>,
    neighbours: Vec<usize>,
}

struct Link {
    node: usize,
    other_end: End,
    conductance_w_k: f64,
}

#[derive(Clone, Copy)]
enum End {
    Node(usize),
    Outdoors,
    /// A position in the list of neighbours.
    Neighbour(usize),
}

impl<'a> Circuit<'a> {
    fn new(building: &Building, zones: &'a [usize]) -> Self {
        let mut circuit = Self {
            zones,
            capacities_j_k: Vec::new(),
            links: Vec::new(),
            neighbours: Vec::new(),
        };
        for &zone in zones {
            circuit.add_node(building.zones[zone].construction.air_j_k);
        }
        for (air, &zone) in zones.iter().enumerate() {
            let mut sides = building.walls.iter().flat_map(Wall::zones);
            let has_described_walls = sides.any(|side| side == zone);
            // A zone that has any wall described must have all of them described.
            if !has_described_walls {
                circuit.add_envelope_and_mass(air, &building.zones[zone].construction);
            }
        }
        for wall in &building.walls {
            if wall.zones().any(|side| zones.contains(&side)) {
                circuit.add_wall(wall);
            }
        }
        circuit
    }

    fn add_node(&mut self, capacity_j_k: f64) -> usize {
        self.capacities_j_k.push(capacity_j_k);
        self.capacities_j_k.len() - 1
    }

    fn link(&mut self, node: usize, other_end: End, conductance_w_k: f64) {
        self.links.push(Link {
            node,
            other_end,
            conductance_w_k,
        });
    }

    fn add_envelope_and_mass(&mut self, air: usize, construction: &Construction) {
        let envelope = self.add_node(construction.envelope_j_k);
        let mass = self.add_node(construction.mass_j_k);
        self.link(air, End::Node(envelope), construction.air_to_envelope_w_k);
        self.link(air, End::Node(mass), construction.air_to_mass_w_k);
        self.link(air, End::Outdoors, construction.air_to_outdoor_w_k);
        self.link(
            envelope,
            End::Outdoors,
            construction.envelope_to_outdoor_w_k,
        );
    }

    fn add_wall(&mut self, wall: &Wall) {
        let node = self.add_node(wall.capacity_j_m2k * wall.area_m2);
        for side in wall.zones() {
            let air = self.find_or_add_air(side);
            self.link(node, air, wall.conductance_w_k(wall.inside_film_m2k_w));
        }
        if wall.beyond.is_none() {
            let conductance_w_k = wall.conductance_w_k(wall.outside_film_m2k_w);
            self.link(node, End::Outdoors, conductance_w_k);
        }
    }

    /// A zone's air is a node if the zone is in the group. Any other zone becomes a neighbour.
    fn find_or_add_air(&mut self, zone: usize) -> End {
        if let Some(air) = self.zones.iter().position(|&member| member == zone) {
            return End::Node(air);
        }
        if let Some(known) = self.neighbours.iter().position(|&other| other == zone) {
            return End::Neighbour(known);
        }
        self.neighbours.push(zone);
        End::Neighbour(self.neighbours.len() - 1)
    }

    /// `F`, whose product with the state is each state's rate of change, in kelvin per step.
    fn rates_per_step(&self, step_s: f64) -> DMatrix<f64> {
        let first_heat = self.capacities_j_k.len();
        let outdoors = first_heat + self.zones.len();
        let first_neighbour = outdoors + 1;
        let size = first_neighbour + self.neighbours.len();

        let mut rates = DMatrix::zeros(size, size);
        let mut pull = |node: usize, towards: usize, conductance_w_k: f64| {
            let rate = conductance_w_k * step_s / self.capacities_j_k[node];
            rates[(node, node)] -= rate;
            rates[(node, towards)] += rate;
        };
        for link in &self.links {
            match link.other_end {
                End::Node(other) => {
                    pull(link.node, other, link.conductance_w_k);
                    pull(other, link.node, link.conductance_w_k);
                }
                End::Outdoors => pull(link.node, outdoors, link.conductance_w_k),
                End::Neighbour(position) => {
                    pull(link.node, first_neighbour + position, link.conductance_w_k);
                }
            }
        }
        for air in 0..self.zones.len() {
            rates[(air, first_heat + air)] = 1.0;
        }
        rates
    }
}
