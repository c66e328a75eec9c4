//! Writes a [`Network`] as an ONNX model (IR 8, opset 13), with the scaling of its features inside.

use prost::Message;

use super::network::{AGE_SCALE, FEATURE_RANGE, FEATURES, HIDDEN, Network};

const FLOAT: i32 = 1;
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

/// `None` is the number of zones.
fn declare(name: &str, shape: &[Option<usize>]) -> ValueInfo {
    let dim = shape.iter().map(|size| Dimension {
        value: size.map(|size| size as i64),
        param: size.is_none().then(|| "zones".into()),
    });
    ValueInfo {
        name: name.into(),
        kind: Type {
            tensor: TensorType {
                elem_type: FLOAT,
                shape: Shape { dim: dim.collect() },
            },
        },
    }
}

impl Graph {
    fn constant(&mut self, dims: &[usize], values: &[f32]) -> String {
        let name = format!("constant{}", self.initializer.len());
        let (dims, raw_data) = (
            dims.iter().map(|&size| size as i64).collect(),
            values
                .iter()
                .flat_map(|value| value.to_le_bytes())
                .collect(),
        );
        self.initializer.push(Tensor {
            dims,
            data_type: FLOAT,
            name: name.clone(),
            raw_data,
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

    fn by_constant(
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

impl Network {
    /// `description` is stored in the file, to say how the network was made.
    pub fn to_onnx(&self, description: &str) -> Vec<u8> {
        let integer = |name: &str, i| Attribute {
            name: name.into(),
            i: Some(i),
            ints: Vec::new(),
            kind: INTEGER,
        };
        let over_zones = || {
            vec![
                Attribute {
                    name: "axes".into(),
                    i: None,
                    ints: vec![0],
                    kind: INTEGERS,
                },
                integer("keepdims", 0),
            ]
        };
        let input = super::runtime::INPUTS
            .iter()
            .map(|(name, shape)| declare(name, shape))
            .collect();
        let mut g = Graph {
            name: "trigger".into(),
            input,
            output: vec![declare("p_send", &[Some(1)])],
            ..Default::default()
        };

        let middle = g.by_constant(
            "MatMul",
            "limits",
            &[4, 2],
            &[0.5, 0.0, 0.5, 0.0, 0.0, 0.5, 0.0, 0.5],
        );
        let half_width = g.by_constant(
            "MatMul",
            "limits",
            &[4, 2],
            &[-0.5, 0.0, 0.5, 0.0, 0.0, -0.5, 0.0, 0.5],
        );
        let [state, last_sent, predicted, ahead] = ["state", "last_sent", "predicted", "ahead"]
            .map(|name| {
                let centred = g.apply("Sub", &[name, &middle]);
                g.apply("Div", &[&centred, &half_width])
            });
        let (zero_per_zone, age) = (
            g.apply("Sub", &["flow", "flow"]),
            g.by_constant("Mul", "age", &[1], &[AGE_SCALE]),
        );
        let age = g.apply("Add", &[&zero_per_zone, &age]);
        let x = g.apply_with(
            "Concat",
            &[&state, &last_sent, &predicted, &ahead, "flow", &age],
            vec![integer("axis", 1)],
        );
        let (low, high) = (
            g.constant(&[], &[-FEATURE_RANGE]),
            g.constant(&[], &[FEATURE_RANGE]),
        );
        let x = g.apply("Clip", &[&x, &low, &high]);

        let [first, first_bias, second, second_bias] = self.layers();
        let x = g.by_constant("MatMul", &x, &[FEATURES, HIDDEN], first);
        let x = g.by_constant("Add", &x, &[HIDDEN], first_bias);
        let x = g.apply("Relu", &[&x]);
        let x = g.by_constant("MatMul", &x, &[HIDDEN, 1], second);
        let scores = g.by_constant("Add", &x, &[1], second_bias);
        let logit = g.apply_with("ReduceLogSumExp", &[&scores], over_zones());
        g.node.push(Node {
            input: vec![logit],
            output: "p_send".into(),
            op_type: "Sigmoid".into(),
            attribute: Vec::new(),
        });

        let opset_import = OperatorSet {
            domain: String::new(),
            version: 13,
        };
        Model {
            ir_version: 8,
            producer_name: "hushvent".into(),
            model_version: 1,
            doc_string: description.into(),
            graph: g,
            opset_import,
        }
        .encode_to_vec()
    }
}
