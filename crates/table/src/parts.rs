use arrow_array::RecordBatch;

/// A table whose batches are made while it is written, so that a large one is never in memory.
pub struct Parts<'a> {
    /// The number of batches.
    pub count: usize,
    /// Gives the batch of an index below `count`. All have one schema.
    pub make: Box<dyn Fn(usize) -> RecordBatch + Send + Sync + 'a>,
    /// Once this fails, the writing is abandoned.
    pub is_wanted: Box<dyn Fn() -> bool + Send + Sync + 'a>,
}

impl<'a> Parts<'a> {
    /// There is at least one part, and all have the same columns.
    pub fn new(count: usize, make: impl Fn(usize) -> RecordBatch + Send + Sync + 'a) -> Self {
        Self { count, make: Box::new(make), is_wanted: Box::new(|| true) }
    }
}

impl From<RecordBatch> for Parts<'_> {
    fn from(table: RecordBatch) -> Self {
        Self::new(1, move |_| table.clone())
    }
}
