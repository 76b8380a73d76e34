//! The flags that set the checker's options.

/// A flag that sets a `RADDLE_*` variable. The runtime judges the value.
pub(crate) struct CheckerFlag {
    pub(crate) name: &'static str,
    pub(crate) takes: Takes,
    pub(crate) variable: &'static str,
    pub(crate) help: &'static str,
}

/// Where a flag's value comes from. The text of the first three names it in the help.
#[derive(Clone, Copy)]
pub(crate) enum Takes {
    One(&'static str),
    /// Made absolute, since each test runs in its own package's directory.
    Path(&'static str),
    /// The flag may be repeated, and its values are joined with commas.
    Many(&'static str),
    /// The flag stands alone, and means this value.
    Nothing(&'static str),
}

macro_rules! flags {
    ($($name:literal $takes:ident($text:literal) $variable:literal $help:literal;)*) => {
        &[$(CheckerFlag {
            name: $name,
            takes: Takes::$takes($text),
            variable: $variable,
            help: $help,
        }),*]
    };
}

pub(crate) const CHECKER_FLAGS: &[CheckerFlag] = flags! {
    "--memory" One("MODEL") "RADDLE_MEMORY"
        "The memory model: sc, tso, pso, ra or rc11 [default: rc11]";
    "--leaks" One("allow|deny") "RADDLE_LEAKS"
        "Whether an execution may leave memory allocated [default: allow]";
    "--allow-race" Many("PLACE") "RADDLE_ALLOW_RACE"
        "Accept a known race in a function, a file or FILE:LINE; may be repeated";
    "--preemption-bound" One("N") "RADDLE_PREEMPTION_BOUND"
        "Leave out executions that need more than N preemptions";
    "--max-executions" One("N") "RADDLE_MAX_EXECUTIONS"
        "Stop each search after N executions";
    "--max-time" One("TIME") "RADDLE_MAX_TIME"
        "Stop each search after a time, such as 30s or 2m";
    "--max-steps" One("N") "RADDLE_MAX_STEPS"
        "Fail an execution that has more than N events [default: 1000000]";
    "--samples" One("N") "RADDLE_SAMPLES"
        "Run N random executions in place of the search";
    "--seed" One("N") "RADDLE_SEED"
        "Which executions --samples draws [default: 0]";
    "--spurious-failures" One("N") "RADDLE_SPURIOUS_FAILURES"
        "Spurious failures of a weak compare-exchange, per thread [default: 1]";
    "--spurious-wakeups" One("N") "RADDLE_SPURIOUS_WAKEUPS"
        "Spurious wakeups, per thread [default: 1]";
    "--spin-limit" One("N") "RADDLE_SPIN_LIMIT"
        "For how many events a bounded spin can be interrupted [default: 256]";
    "--skip-retries" Nothing("true") "RADDLE_SKIP_RETRIES"
        "Leave out executions in which a compare-exchange is retried";
    "--no-symmetry" Nothing("false") "RADDLE_SYMMETRY"
        "Explore symmetric threads in every order";
    "--workers" One("N") "RADDLE_WORKERS"
        "How many workers share each search";
    "--shard" One("I/N") "RADDLE_SHARD"
        "Explore only part I of N";
    "--checkpoint" Path("PATH") "RADDLE_CHECKPOINT"
        "Keep the state of each search at PATH, and go on from there";
    "--stack-size" One("BYTES") "RADDLE_STACK_SIZE"
        "The size of each thread's stack [default: 8 MiB]";
    "--replay" One("TOKEN") "RADDLE_REPLAY"
        "Run only the execution of a token from a report";
    "--no-advice" Nothing("false") "RADDLE_ADVICE"
        "After a failure, try neither the other models nor stronger orderings";
    "--advice-time" One("TIME") "RADDLE_ADVICE_TIME"
        "How long advice may take [default: 5s]";
    "--fences-only" Nothing("true") "RADDLE_FENCES_ONLY"
        "Advise only on fences";
    "--weaken" Nothing("true") "RADDLE_WEAKEN"
        "After a pass, list the weakest orderings that still pass";
    "--json" Nothing("true") "RADDLE_JSON"
        "Report each failure as one line of JSON";
    "--no-page" Nothing("false") "RADDLE_PAGE"
        "Write no HTML page for a failure";
    "--page-dir" Path("PATH") "RADDLE_PAGE_DIR"
        "Where pages go [default: target/raddle/pages]";
    "--no-progress" Nothing("false") "RADDLE_PROGRESS"
        "Do not show the progress of a long search";
};
