/// Why a computation gave no answer.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The data or the settings are at fault; the text names the cause.
    #[error("{0}")]
    Invalid(String),
    #[error("the run was cancelled")]
    Cancelled,
    #[error("the exact recursion needs more work than it was allowed")]
    OverBudget,
}

pub type Result<T> = std::result::Result<T, Error>;
