//! Writes a [`Network`] as an ONNX model, with the scaling of its features inside.

use prost::Message;

use super::{
    network::{AGE_SCALE, FEATURE_RANGE, FEATURES, HIDDEN, Network},
    signature::{Axis, INPUTS, OUTPUT},
};

const IR_VERSION: i64 = 8;
const OPSET_VERSION: i64 = 13;

/// ONNX's code for a tensor of float32.
const FLOAT: i32 = 1;
/// ONNX's codes for the kinds of attribute.
const INTEGER: i32 = 2;
const INTEGERS: i32 = 7;

/// Declares the few messages and fields of `onnx.proto` that are needed.
macro_rules! messages {
    ($($name:ident { $(#[$proto:meta] $field:ident: $type:ty),* })*) => {
        $(#[derive(Clone, PartialEq, Message)] struct $name { $(#[$proto] $field: $type),* })*
    };
}

messages! {
    Model {
        #[prost(int64, tag = "1")] ir_version: i64,
        #[prost(string, tag = "2")] producer_name: String,
        #[prost(int64, tag = "5")] model_version: i64,
        #[prost(string, tag = "6")] doc_string: String,
        #[prost(message, required, tag = "7")] graph: Graph,
        #[prost(message, required, tag = "8")] opset_import: OperatorSet
    }
    OperatorSet {
        #[prost(string, required, tag = "1")] domain: String,
        #[prost(int64, tag = "2")] version: i64
    }
    Graph {
        #[prost(message, repeated, tag = "1")] node: Vec<Node>,
        #[prost(string, tag = "2")] name: String,
        #[prost(message, repeated, tag = "5")] initializer: Vec<Tensor>,
        #[prost(message, repeated, tag = "11")] input: Vec<ValueInfo>,
        #[prost(message, repeated, tag = "12")] output: Vec<ValueInfo>
    }
    Node {
        #[prost(string, repeated, tag = "1")] input: Vec<String>,
        #[prost(string, tag = "2")] output: String,
        #[prost(string, tag = "4")] op_type: String,
        #[prost(message, repeated, tag = "5")] attribute: Vec<Attribute>
    }
    Attribute {
        #[prost(string, tag = "1")] name: String,
        #[prost(int64, optional, tag = "3")] i: Option<i64>,
        #[prost(int64, repeated, packed = "false", tag = "8")] ints: Vec<i64>,
        #[prost(int32, tag = "20")] kind: i32
    }
    Tensor {
        #[prost(int64, repeated, packed = "false", tag = "1")] dims: Vec<i64>,
        #[prost(int32, tag = "2")] data_type: i32,
        #[prost(string, tag = "8")] name: String,
        #[prost(bytes = "vec", tag = "9")] raw_data: Vec<u8>
    }
    ValueInfo {
        #[prost(string, tag = "1")] name: String,
        #[prost(message, required, tag = "2")] kind: Type
    }
    Type { #[prost(message, required, tag = "1")] tensor: TensorType }
    TensorType {
        #[prost(int32, tag = "1")] elem_type: i32,
        #[prost(message, required, tag = "2")] shape: Shape
    }
    Shape { #[prost(message, repeated, tag = "1")] dim: Vec<Dimension> }
    Dimension {
        #[prost(int64, optional, tag = "1")] value: Option<i64>,
        #[prost(string, optional, tag = "2")] param: Option<String>
    }
}

impl Network {
    /// `description` is stored in the file, to say how the network was made.
    pub fn to_onnx(&self, description: &str) -> Vec<u8> {
        let inputs = INPUTS.iter().map(|input| declare(input.name, input.axes));
        let mut graph = Graph {
            name: "trigger".into(),
            input: inputs.collect(),
            output: vec![declare(OUTPUT, &[Axis::Fixed(1)])],
            ..Graph::default()
        };
        let features = add_features(&mut graph);
        let scores = add_layers(&mut graph, &features, self);
        add_output(&mut graph, &scores);

        let model = Model {
            ir_version: IR_VERSION,
            producer_name: "hushvent".into(),
            model_version: 1,
            doc_string: description.into(),
            graph,
            opset_import: OperatorSet {
                domain: String::new(),
                version: OPSET_VERSION,
            },
        };
        model.encode_to_vec()
    }
}

/// Does what `features` does, for all zones at once. The result has a row for each zone.
fn add_features(graph: &mut Graph) -> String {
    // The limits are the bottom and top of the band, and then of the CO2. A row of each matrix
    // belongs to one limit, and its two columns give the temperature's result and the CO2's.
    let to_middle = [[0.5, 0.0], [0.5, 0.0], [0.0, 0.5], [0.0, 0.5]];
    let to_half_width = [[-0.5, 0.0], [0.5, 0.0], [0.0, -0.5], [0.0, 0.5]];
    let middle = graph.apply_constant("MatMul", "limits", &[4, 2], to_middle.as_flattened());
    let half_width =
        graph.apply_constant("MatMul", "limits", &[4, 2], to_half_width.as_flattened());

    let mut columns = Vec::new();
    for states in ["state", "last_sent", "predicted", "ahead"] {
        let centred = graph.apply("Sub", &[states, &middle]);
        columns.push(graph.apply("Div", &[&centred, &half_width]));
    }
    columns.push("flow".into());
    // The age is one number. Adding it to a column of zeros repeats it for each zone.
    let zeros = graph.apply("Sub", &["flow", "flow"]);
    let age = graph.apply_constant("Mul", "age", &[1], &[AGE_SCALE]);
    columns.push(graph.apply("Add", &[&zeros, &age]));

    let columns: Vec<&str> = columns.iter().map(String::as_str).collect();
    let features = graph.apply_with("Concat", &columns, vec![Attribute::integer("axis", 1)]);
    let min = graph.constant(&[], &[-FEATURE_RANGE]);
    let max = graph.constant(&[], &[FEATURE_RANGE]);
    graph.apply("Clip", &[&features, &min, &max])
}

/// Gives each zone's score.
fn add_layers(graph: &mut Graph, features: &str, network: &Network) -> String {
    let layers = network.layers();
    let weighted = graph.apply_constant(
        "MatMul",
        features,
        &[FEATURES, HIDDEN],
        layers.hidden_weights,
    );
    let biased = graph.apply_constant("Add", &weighted, &[HIDDEN], layers.hidden_biases);
    let hidden = graph.apply("Relu", &[&biased]);
    let weighted = graph.apply_constant("MatMul", &hidden, &[HIDDEN, 1], layers.output_weights);
    graph.apply_constant("Add", &weighted, &[1], &[layers.output_bias])
}

/// Pools the zones' scores into the probability of sending.
fn add_output(graph: &mut Graph, scores: &str) {
    let over_zones = vec![
        Attribute::integers("axes", vec![0]),
        Attribute::integer("keepdims", 0),
    ];
    let logit = graph.apply_with("ReduceLogSumExp", &[scores], over_zones);
    graph.node.push(Node {
        input: vec![logit],
        output: OUTPUT.into(),
        op_type: "Sigmoid".into(),
        attribute: Vec::new(),
    });
}

/// Declares an input or an output of the graph.
fn declare(name: &str, axes: &[Axis]) -> ValueInfo {
    let dimension_of = |axis: &Axis| match *axis {
        Axis::Zones => Dimension {
            value: None,
            param: Some("zones".into()),
        },
        Axis::Fixed(length) => Dimension {
            value: Some(length as i64),
            param: None,
        },
    };
    let tensor = TensorType {
        elem_type: FLOAT,
        shape: Shape {
            dim: axes.iter().map(dimension_of).collect(),
        },
    };
    ValueInfo {
        name: name.into(),
        kind: Type { tensor },
    }
}

impl Attribute {
    fn integer(name: &str, value: i64) -> Self {
        Self {
            name: name.into(),
            i: Some(value),
            ints: Vec::new(),
            kind: INTEGER,
        }
    }

    fn integers(name: &str, values: Vec<i64>) -> Self {
        Self {
            name: name.into(),
            i: None,
            ints: values,
            kind: INTEGERS,
        }
    }
}

/// Each method adds a value to the graph, and returns the name by which later nodes refer to it.
impl Graph {
    fn constant(&mut self, dims: &[usize], values: &[f32]) -> String {
        let name = format!("constant{}", self.initializer.len());
        self.initializer.push(Tensor {
            dims: dims.iter().map(|&length| length as i64).collect(),
            data_type: FLOAT,
            name: name.clone(),
            raw_data: values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect(),
        });
        name
    }

    fn apply_with(&mut self, op_type: &str, inputs: &[&str], attribute: Vec<Attribute>) -> String {
        let output = format!("value{}", self.node.len());
        self.node.push(Node {
            input: inputs.iter().map(|&name| name.into()).collect(),
            output: output.clone(),
            op_type: op_type.into(),
            attribute,
        });
        output
    }

    fn apply(&mut self, op_type: &str, inputs: &[&str]) -> String {
        self.apply_with(op_type, inputs, Vec::new())
    }

    /// Applies an operator to `input` and a new constant.
    fn apply_constant(
        &mut self,
        op_type: &str,
        input: &str,
        dims: &[usize],
        values: &[f32],
    ) -> String {
        let constant = self.constant(dims, values);
        self.apply(op_type, &[input, &constant])
    }
}
