//! Runs an ONNX policy, on ONNX Runtime or on `rten`.

use std::{
    env,
    error::Error,
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
};

use super::{
    policy::{Observation, Policy},
    signature::{INPUTS, Input, OUTPUT},
};

pub const MAX_POLICY_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum PolicyError {
    #[error("cannot load ONNX Runtime from {0}: {1}")]
    Library(PathBuf, String),
    #[error("not a usable ONNX model: {0}")]
    Model(String),
    #[error("the policy wants an input {0:?}, but there are only {names}", names = INPUTS.map(|input| input.name).join(", "))]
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
    let listed = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let mut folders: Vec<PathBuf> = env::split_paths(&listed)
        .filter(|folder| folder.is_absolute())
        .collect();
    let multiarch = format!("/usr/lib/{}-linux-gnu", env::consts::ARCH);
    folders.extend(["/usr/local/lib", &multiarch, "/usr/lib64", "/usr/lib"].map(PathBuf::from));

    let mut candidates = Vec::new();
    if let Some(file) = env::var_os("ORT_DYLIB_PATH") {
        candidates.push(PathBuf::from(file));
    }
    for folder in folders {
        candidates.push(folder.join("libonnxruntime.so"));
        candidates.push(folder.join("libonnxruntime.so.1"));
    }
    candidates.into_iter().find(|file| file.is_file())
}

pub struct OnnxPolicy {
    session: Session,
    /// The inputs that the model declares.
    inputs: Vec<Input>,
}

impl OnnxPolicy {
    /// Loads a model and tries it on a building of `zones` zones.
    pub fn load(model: &[u8], engine: &Engine, zones: usize) -> Result<Self, PolicyError> {
        let session = match engine {
            Engine::OnnxRuntime(library) => open_onnx_runtime(model, library)?,
            Engine::Rten => open_rten(model)?,
        };
        let mut inputs = Vec::new();
        for name in session.input_names() {
            let Some(input) = INPUTS.into_iter().find(|input| input.name == name) else {
                return Err(PolicyError::UnknownInput(name));
            };
            inputs.push(input);
        }

        let mut policy = Self { session, inputs };
        match policy.run(&calm_building(zones)) {
            Ok(_) => Ok(policy),
            Err(error) => Err(PolicyError::Trial(zones, error.to_string())),
        }
    }

    fn run(&mut self, observation: &Observation) -> Result<f32, Box<dyn Error>> {
        let output = match &mut self.session {
            Session::OnnxRuntime(session) => run_onnx_runtime(session, &self.inputs, observation)?,
            Session::Rten { model, threads } => {
                run_rten(model, threads, &self.inputs, observation)?
            }
        };
        match output[..] {
            [p_send] => Ok(p_send),
            _ => Err(format!("it gives {} values", output.len()).into()),
        }
    }
}

impl Policy for OnnxPolicy {
    fn p_send(&mut self, observation: &Observation) -> f32 {
        match self.run(observation) {
            Ok(p_send) => p_send,
            Err(error) => {
                tracing::warn!(%error, "the policy failed, so this step sends");
                f32::NAN
            }
        }
    }
}

/// Something ordinary to try a model on.
fn calm_building(zones: usize) -> Observation {
    let calm = vec![[23.5, 500.0]; zones];
    Observation {
        state: calm.clone(),
        last_sent: calm.clone(),
        predicted: calm.clone(),
        ahead: calm,
        flow: vec![0.0; zones],
        limits: [22.0, 25.0, 420.0, 800.0],
        age: 1,
    }
}

enum Session {
    OnnxRuntime(ort::session::Session),
    Rten {
        model: Box<rten::Model>,
        threads: Arc<rten::ThreadPool>,
    },
}

impl Session {
    fn input_names(&self) -> Vec<String> {
        match self {
            Self::OnnxRuntime(session) => {
                let inputs = session.inputs().iter();
                inputs.map(|input| input.name().to_owned()).collect()
            }
            Self::Rten { model, .. } => {
                let name_of = |&id| Some(model.node_info(id)?.name()?.to_owned());
                model.input_ids().iter().filter_map(name_of).collect()
            }
        }
    }
}

fn open_rten(model: &[u8]) -> Result<Session, PolicyError> {
    let model =
        rten::Model::load(model.to_vec()).map_err(|error| PolicyError::Model(error.to_string()))?;
    Ok(Session::Rten {
        model: Box::new(model),
        threads: Arc::new(rten::ThreadPool::with_num_threads(1)),
    })
}

fn run_rten(
    model: &rten::Model,
    threads: &Arc<rten::ThreadPool>,
    inputs: &[Input],
    observation: &Observation,
) -> Result<Vec<f32>, Box<dyn Error>> {
    let mut tensors = Vec::new();
    for input in inputs {
        let node = model.node_id(input.name)?;
        let values = (input.values)(observation);
        let tensor = rten::Value::from_shape(input.shape(observation), values)?;
        tensors.push((node, tensor.into()));
    }
    let options = rten::RunOptions::default().with_thread_pool(Some(threads.clone()));
    let [output] = model.run_n(tensors, [model.node_id(OUTPUT)?], Some(options))?;
    let output = output.into_tensor::<f32>().ok_or("it is of another type")?;
    Ok(output.into_data())
}

fn open_onnx_runtime(model: &[u8], library: &Path) -> Result<Session, PolicyError> {
    // A process can have one environment, so the first library stays.
    static ENVIRONMENT: OnceLock<Result<ort::environment::Environment, String>> = OnceLock::new();
    let environment = match ENVIRONMENT.get_or_init(|| start_onnx_runtime(library)) {
        Ok(environment) => environment,
        Err(error) => return Err(PolicyError::Library(library.into(), error.clone())),
    };
    match new_onnx_runtime_session(environment, model) {
        Ok(session) => Ok(Session::OnnxRuntime(session)),
        Err(error) => Err(PolicyError::Model(error.to_string())),
    }
}

fn start_onnx_runtime(library: &Path) -> Result<ort::environment::Environment, String> {
    ort::init_from(library)
        .map_err(|error| error.to_string())?
        .with_telemetry(false)
        .build()
        .map_err(|error| error.to_string())
}

fn new_onnx_runtime_session(
    environment: &ort::environment::Environment,
    model: &[u8],
) -> ort::Result<ort::session::Session> {
    ort::session::Session::builder(environment)?
        .with_intra_threads(1)?
        .commit_from_memory(model)
}

fn run_onnx_runtime(
    session: &mut ort::session::Session,
    inputs: &[Input],
    observation: &Observation,
) -> Result<Vec<f32>, Box<dyn Error>> {
    let mut tensors = Vec::new();
    for input in inputs {
        let values = (input.values)(observation);
        let tensor = ort::value::Tensor::from_array((input.shape(observation), values))?;
        tensors.push((input.name, tensor));
    }
    let outputs = session.run(tensors)?;
    let output = outputs.get(OUTPUT).ok_or("it has no such output")?;
    let (_shape, values) = output.try_extract_tensor::<f32>()?;
    Ok(values.to_vec())
}
