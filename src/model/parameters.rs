//! The parameters of segments' posteriors, by name.

/// One parameter's values for a number of segments.
#[derive(Debug)]
pub struct Parameter {
    pub name: &'static str,
    /// Segment by segment.
    pub values: Vec<f64>,
    /// How many values each segment has, if it has a row of them and not a single number.
    pub width: Option<usize>,
}

/// Collects what [`super::SegmentModel::posterior`] reports for one segment after another.
#[derive(Debug, Default)]
pub struct Parameters {
    /// The parameters of each independent column.
    pub columns: Vec<Vec<Parameter>>,
    current: usize,
}

impl Parameters {
    /// What is reported next belongs to this column of the series.
    pub fn turn_to(&mut self, column: usize) {
        self.current = column;
    }

    pub fn number(&mut self, name: &'static str, value: f64) {
        self.named(name).values.push(value);
    }

    pub fn row(&mut self, name: &'static str, values: impl IntoIterator<Item = f64>) {
        let parameter = self.named(name);
        let before = parameter.values.len();
        parameter.values.extend(values);
        parameter.width = Some(parameter.values.len() - before);
    }

    fn named(&mut self, name: &'static str) -> &mut Parameter {
        self.columns.resize_with(self.columns.len().max(self.current + 1), Vec::new);
        let column = &mut self.columns[self.current];
        let index = column.iter().position(|known| known.name == name).unwrap_or_else(|| {
            column.push(Parameter { name, values: Vec::new(), width: None });
            column.len() - 1
        });
        &mut column[index]
    }
}
