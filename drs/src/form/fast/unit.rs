//! One function of machine code: the versions of rules that can be reached from a first one.

#![allow(unsafe_code)]

use std::any::Any;
use std::sync::Mutex;

use cranelift_codegen::ir::{AbiParam, types::I64};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::frame::Frame;
use super::liveness::Liveness;
use super::lower;
use super::version::{Grain, Version};
use crate::form::program::Program;
use crate::form::state::State;

/// Takes a frame and the index of a version, and gives an encoded reason for leaving.
type Entry = unsafe extern "C" fn(*mut Frame<'_>, usize) -> usize;

/// What lowering produces besides instructions.
#[derive(Default)]
pub(super) struct Manifest {
    /// Every version that the code can leave at.
    pub(super) versions: Vec<Version>,
    /// The rule and index of each version that the code can be entered at, in order.
    pub(super) entries: Vec<(usize, usize)>,
    /// How far past the frame's output limit a rule may write.
    pub(super) overshoot: usize,
    /// The tables and literals that the code points to.
    pub(super) constants: Vec<Box<dyn Any + Send + Sync>>,
}

pub(super) struct Unit {
    pub(super) manifest: Manifest,
    pub(super) entry: Entry,
    pub(super) grain: Grain,
    /// Only ever touched to be freed. The lock makes the unit shareable.
    module: Mutex<Option<JITModule>>,
}

impl Unit {
    /// `None` where machine code cannot be made or run.
    pub(super) fn compile(
        program: &Program,
        liveness: &Liveness,
        seed: Version,
        grain: Grain,
    ) -> Option<Self> {
        if !cfg!(all(
            target_endian = "little",
            any(target_arch = "x86_64", target_arch = "aarch64")
        )) {
            return None;
        }
        let mut flags = settings::builder();
        let verify = if cfg!(any(test, debug_assertions)) {
            "true"
        } else {
            "false"
        };
        let settings = [
            ("opt_level", "speed"),
            ("enable_verifier", verify),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ];
        settings
            .into_iter()
            .try_for_each(|(name, value)| flags.set(name, value))
            .ok()?;
        let isa = cranelift_native::builder()
            .ok()?
            .finish(settings::Flags::new(flags))
            .ok()?;
        let mut module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));

        let mut context = module.make_context();
        context
            .func
            .signature
            .params
            .extend([AbiParam::new(I64); 2]);
        context.func.signature.returns.push(AbiParam::new(I64));
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        let manifest = lower::lower(&mut builder, program, liveness, seed, grain);
        builder.finalize(module.target_config());

        let id = module
            .declare_anonymous_function(&context.func.signature)
            .ok()?;
        let defined = module.define_function(id, &mut context);
        assert!(defined.is_ok() || verify == "false", "{defined:?}");
        defined.ok()?;
        module.finalize_definitions().ok()?;
        // SAFETY: the function was declared with this signature in the host's C convention.
        let entry =
            unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
        Some(Self {
            manifest,
            entry,
            grain,
            module: Mutex::new(Some(module)),
        })
    }

    pub(super) fn entry_for(&self, state: &State) -> Option<usize> {
        let entries = &self.manifest.entries;
        entries[entries.partition_point(|&(rule, _)| rule < state.rule)..]
            .iter()
            .map_while(|&(rule, index)| (rule == state.rule).then_some(index))
            .find(|&index| self.manifest.versions[index].suits(state))
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: `entry` is only called through a borrow of this unit, and none is left.
            unsafe { module.free_memory() };
        }
    }
}
