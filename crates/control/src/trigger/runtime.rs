//! Runs an ONNX policy, on ONNX Runtime or on `rten`.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
};

use super::{Observation, Policy};

pub const MAX_POLICY_BYTES: u64 = 16 << 20;
const OUTPUT: &str = "p_send";
const PER_ZONE: &[Option<usize>] = &[None, Some(2)];
/// What a policy may declare, with each shape; `None` is the number of zones.
pub(super) const INPUTS: [(&str, &[Option<usize>]); 7] = [
    ("state", PER_ZONE),
    ("last_sent", PER_ZONE),
    ("predicted", PER_ZONE),
    ("ahead", PER_ZONE),
    ("flow", &[None, Some(1)]),
    ("limits", &[Some(4)]),
    ("age", &[Some(1)]),
];

#[derive(Debug, thiserror::Error)]
pub enum PolicyError {
    #[error("cannot load ONNX Runtime from {0}: {1}")]
    Library(PathBuf, String),
    #[error("not a usable ONNX model: {0}")]
    Model(String),
    #[error("the policy wants an input {0:?}, but there are only {names}", names = INPUTS.map(|(name, _)| name).join(", "))]
    UnknownInput(String),
    #[error("the policy does not give one float32 `{OUTPUT}` for float32 inputs of {0} zones: {1}")]
    Trial(usize, String),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Engine {
    /// With the path of its shared library.
    OnnxRuntime(PathBuf),
    Rten,
}

impl std::fmt::Display for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::OnnxRuntime(library) => write!(f, "ONNX Runtime ({})", library.display()),
            Self::Rten => f.write_str("rten"),
        }
    }
}

/// Looks at `ORT_DYLIB_PATH`, then in `LD_LIBRARY_PATH` and the system's library folders.
pub fn find_onnx_runtime() -> Option<PathBuf> {
    let multiarch = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    let listed = std::env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let folders = std::env::split_paths(&listed).filter(|folder| folder.is_absolute());
    let folders =
        folders.chain(["/usr/local/lib", &multiarch, "/usr/lib64", "/usr/lib"].map(PathBuf::from));
    let files = folders.flat_map(|folder| {
        ["libonnxruntime.so", "libonnxruntime.so.1"].map(|name| folder.join(name))
    });
    std::env::var_os("ORT_DYLIB_PATH")
        .map(PathBuf::from)
        .into_iter()
        .chain(files)
        .find(|file| file.is_file())
}

enum Session {
    OnnxRuntime(ort::session::Session),
    Rten(Box<rten::Model>, Arc<rten::ThreadPool>),
}

pub struct OnnxPolicy {
    session: Session,
    /// The entries of [`INPUTS`] that the model declares.
    inputs: Vec<usize>,
}

impl OnnxPolicy {
    /// Loads a model and tries it on a building of `zones` zones.
    pub fn load(model: &[u8], engine: &Engine, zones: usize) -> Result<Self, PolicyError> {
        let (session, names) = match engine {
            Engine::OnnxRuntime(library) => open_onnx_runtime(model, library)?,
            Engine::Rten => {
                let model = rten::Model::load(model.to_vec())
                    .map_err(|error| PolicyError::Model(error.to_string()))?;
                let names = model
                    .input_ids()
                    .iter()
                    .filter_map(|&id| Some(model.node_info(id)?.name()?.to_owned()))
                    .collect();
                (
                    Session::Rten(model.into(), rten::ThreadPool::with_num_threads(1).into()),
                    names,
                )
            }
        };
        let known = |name: String| {
            INPUTS
                .iter()
                .position(|(known, _)| *known == name)
                .ok_or(PolicyError::UnknownInput(name))
        };
        let mut policy = Self {
            session,
            inputs: names.into_iter().map(known).collect::<Result<_, _>>()?,
        };
        let calm = vec![[23.5, 500.0]; zones];
        let trial = Observation {
            state: calm.clone(),
            last_sent: calm.clone(),
            predicted: calm.clone(),
            ahead: calm,
            flow: vec![0.0; zones],
            limits: [22.0, 25.0, 420.0, 800.0],
            age: 1,
        };
        policy
            .run(&trial)
            .map_err(|error| PolicyError::Trial(zones, error.to_string()))?;
        Ok(policy)
    }

    fn run(&mut self, observation: &Observation) -> Result<f32, Box<dyn std::error::Error>> {
        let Observation {
            state,
            last_sent,
            predicted,
            ahead,
            flow,
            limits,
            age,
        } = observation;
        let age = [*age as f32];
        let values = [
            state.as_flattened(),
            last_sent.as_flattened(),
            predicted.as_flattened(),
            ahead.as_flattened(),
            flow,
            limits,
            &age,
        ];
        let feeds = self.inputs.iter().map(|&input| {
            let (name, shape) = INPUTS[input];
            (
                name,
                shape
                    .iter()
                    .map(|size| size.unwrap_or(state.len()))
                    .collect::<Vec<_>>(),
                values[input].to_vec(),
            )
        });
        let output = match &mut self.session {
            Session::OnnxRuntime(session) => {
                let feeds = feeds.map(|(name, shape, values)| {
                    Ok((name, ort::value::Tensor::from_array((shape, values))?))
                });
                let outputs = session.run(feeds.collect::<ort::Result<Vec<_>>>()?)?;
                outputs
                    .get(OUTPUT)
                    .ok_or("it has no such output")?
                    .try_extract_tensor::<f32>()?
                    .1
                    .to_vec()
            }
            Session::Rten(model, threads) => {
                let mut inputs = Vec::new();
                for (name, shape, values) in feeds {
                    inputs.push((
                        model.node_id(name)?,
                        rten::Value::from_shape(shape, values)?.into(),
                    ));
                }
                let options = rten::RunOptions::default().with_thread_pool(Some(threads.clone()));
                let [output] = model.run_n(inputs, [model.node_id(OUTPUT)?], Some(options))?;
                output
                    .into_tensor::<f32>()
                    .ok_or("it is of another type")?
                    .into_data()
            }
        };
        match output[..] {
            [p_send] => Ok(p_send),
            _ => Err(format!("it gives {} values", output.len()).into()),
        }
    }
}

fn open_onnx_runtime(model: &[u8], library: &Path) -> Result<(Session, Vec<String>), PolicyError> {
    // A process can have one environment, so the first library stays.
    static ENVIRONMENT: OnceLock<Result<ort::environment::Environment, String>> = OnceLock::new();
    let start = || {
        ort::init_from(library)
            .map_err(|error| error.to_string())?
            .with_telemetry(false)
            .build()
            .map_err(|error| error.to_string())
    };
    let environment = ENVIRONMENT
        .get_or_init(start)
        .as_ref()
        .map_err(|error| PolicyError::Library(library.into(), error.clone()))?;
    let open = || -> ort::Result<_> {
        ort::session::Session::builder(environment)?
            .with_intra_threads(1)?
            .commit_from_memory(model)
    };
    let session = open().map_err(|error| PolicyError::Model(error.to_string()))?;
    let names = session
        .inputs()
        .iter()
        .map(|input| input.name().to_owned())
        .collect();
    Ok((Session::OnnxRuntime(session), names))
}

impl Policy for OnnxPolicy {
    fn p_send(&mut self, observation: &Observation) -> f32 {
        self.run(observation)
            .inspect_err(|error| tracing::warn!(%error, "the policy failed, so this step sends"))
            .unwrap_or(f32::NAN)
    }
}
