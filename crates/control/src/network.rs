//! The RC network of a group of zones, as a discrete linear model.

use hushvent_site::Building;
use nalgebra::DMatrix;

/// Zones that share walls, at most `size` to a group.
pub(crate) fn groups(building: &Building, size: usize) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); building.zones.len()];
    for wall in &building.walls {
        if let Some(beyond) = wall.beyond {
            neighbours[wall.zone].push(beyond);
            neighbours[beyond].push(wall.zone);
        }
    }
    let (mut groups, mut taken) = (Vec::new(), vec![false; neighbours.len()]);
    for first in 0..neighbours.len() {
        let (mut group, mut queue) = (Vec::new(), std::collections::VecDeque::from([first]));
        while let Some(zone) = queue.pop_front().filter(|_| group.len() < size) {
            if !std::mem::replace(&mut taken[zone], true) {
                group.push(zone);
                queue.extend(&neighbours[zone]);
            }
        }
        groups.extend((!group.is_empty()).then_some(group));
    }
    groups
}

/// The state is the zones' air, then the walls, then each zone's unexplained heat, then the outdoor air and the
/// air of `neighbours`. The last three are held. Heat, the input too, is in kelvin of the zone's air per step.
#[derive(Debug, Clone)]
pub struct Network {
    pub a: DMatrix<f64>,
    pub b: DMatrix<f64>,
    /// How many air and wall nodes there are.
    pub nodes: usize,
    pub neighbours: Vec<usize>,
}

#[derive(Clone, Copy)]
enum End {
    Node(usize),
    /// Outdoors is boundary 0.
    Boundary(usize),
}

impl Network {
    pub fn new(building: &Building, zones: &[usize], step_s: f64) -> Self {
        let mut capacities: Vec<f64> = zones
            .iter()
            .map(|&zone| building.zones[zone].construction.air_j_k)
            .collect();
        let (mut links, mut neighbours) = (Vec::new(), Vec::new());
        for (air, &zone) in zones.iter().enumerate() {
            if !building
                .walls
                .iter()
                .any(|wall| wall.zones().any(|side| side == zone))
            {
                let c = building.zones[zone].construction;
                let (envelope, mass) = (capacities.len(), capacities.len() + 1);
                capacities.extend([c.envelope_j_k, c.mass_j_k]);
                links.extend([
                    (air, End::Node(envelope), c.air_to_envelope_w_k),
                    (air, End::Node(mass), c.air_to_mass_w_k),
                    (air, End::Boundary(0), c.air_to_outdoor_w_k),
                    (envelope, End::Boundary(0), c.envelope_to_outdoor_w_k),
                ]);
            }
        }
        for wall in building
            .walls
            .iter()
            .filter(|wall| wall.zones().any(|side| zones.contains(&side)))
        {
            let node = capacities.len();
            capacities.push(wall.capacity_j_m2k * wall.area_m2);
            for side in wall.zones() {
                let end = zones
                    .iter()
                    .position(|&zone| zone == side)
                    .map(End::Node)
                    .unwrap_or_else(|| {
                        neighbours.extend((!neighbours.contains(&side)).then_some(side));
                        End::Boundary(
                            1 + neighbours.iter().take_while(|&&zone| zone != side).count(),
                        )
                    });
                links.push((node, end, wall.conductance_w_k(wall.inside_film_m2k_w)));
            }
            if wall.beyond.is_none() {
                links.push((
                    node,
                    End::Boundary(0),
                    wall.conductance_w_k(wall.outside_film_m2k_w),
                ));
            }
        }

        let (count, nodes) = (zones.len(), capacities.len());
        let size = nodes + count + 1 + neighbours.len();
        let mut per_step = DMatrix::zeros(size, size);
        let mut tie = |node: usize, other: usize, w_k: f64| {
            per_step[(node, node)] -= w_k * step_s / capacities[node];
            per_step[(node, other)] += w_k * step_s / capacities[node];
        };
        for (node, end, w_k) in links {
            match end {
                End::Boundary(boundary) => tie(node, nodes + count + boundary, w_k),
                End::Node(other) => {
                    tie(node, other, w_k);
                    tie(other, node, w_k);
                }
            }
        }
        (0..count).for_each(|air| per_step[(air, nodes + air)] = 1.0);
        let a = per_step.exp();
        // Supply air heats a zone just as unexplained heat does.
        let mut b = a.columns(nodes, count).into_owned();
        b.rows_mut(nodes, count).fill(0.0);
        Self {
            a,
            b,
            nodes,
            neighbours,
        }
    }
}
