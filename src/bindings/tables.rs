//! The cells of files and frames.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString};

use super::{Array, Floats, run};
use crate::tables::{self, Cell, ColumnBuilder, NO_DATE, Value, dates, delimited, limits, workbook};

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MOST_BYTES", limits::BYTES)?;
    module.add_class::<Cells>()?;
    module.add_class::<CellNumbers>()?;
    module.add_class::<CellDates>()?;
    module.add_class::<CellCategories>()?;
    module.add_class::<Grid>()?;
    module.add_class::<Delimited>()?;
    module.add_class::<LongRow>()?;
    module.add_class::<Sheet>()?;
    module.add_function(wrap_pyfunction!(split_text, module)?)?;
    module.add_function(wrap_pyfunction!(read_workbook, module)?)?;
    module.add_function(wrap_pyfunction!(unit_length, module)?)
}

#[pyclass(frozen, module = "bathtub._core")]
struct Cells(tables::Column);

#[pyclass(frozen, get_all, module = "bathtub._core")]
struct CellNumbers {
    point: Py<PyArray1<f64>>,
    comma: Py<PyArray1<f64>>,
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
struct CellDates {
    day_first: Py<PyArray1<i64>>,
    /// These two are None where every cell means the same in all three orders.
    month_first: Option<Py<PyArray1<i64>>>,
    year_first: Option<Py<PyArray1<i64>>>,
    zoned: Py<PyArray1<bool>>,
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
struct CellCategories {
    codes: Py<PyArray1<u32>>,
    first: Vec<usize>,
}

fn array<T: numpy::Element>(py: Python<'_>, values: Vec<T>) -> Py<PyArray1<T>> {
    values.into_pyarray(py).unbind()
}

impl Cells {
    fn of<'a>(cells: impl ExactSizeIterator<Item = Cell<'a>>) -> PyResult<Self> {
        let mut column = ColumnBuilder::with_capacity(cells.len())?;
        for cell in cells {
            column.push(cell)?;
        }
        Ok(Self(column.finish()))
    }
}

/// False for an object that is not text, a float, an integer, a boolean or None.
fn push_plain(column: &mut ColumnBuilder, object: &Bound<'_, PyAny>) -> PyResult<bool> {
    if let Ok(text) = object.cast::<PyString>() {
        match text.to_str() {
            Ok(text) => column.push(Cell::text(text))?,
            Err(_) => column.push(Cell::text(&text.to_string_lossy()))?,
        }
    } else if let Ok(flag) = object.cast::<PyBool>() {
        column.push(Cell::Bool(flag.is_true()))?;
    } else if object.is_instance_of::<PyFloat>() || object.is_instance_of::<PyInt>() {
        column.push(object.extract().map_or(Cell::Unusable("too large for floating point"), Cell::number))?;
    } else if object.is_none() {
        column.push(Cell::Empty)?;
    } else {
        return Ok(false);
    }
    Ok(true)
}

#[pymethods]
impl Cells {
    #[staticmethod]
    fn of_numbers(values: Floats<'_>) -> PyResult<Self> {
        Self::of(values.as_array().iter().map(|&number| Cell::number(number)))
    }

    #[staticmethod]
    fn of_flags(bytes: PyReadonlyArray1<'_, u8>) -> PyResult<Self> {
        Self::of(bytes.as_array().iter().map(|&byte| Cell::Bool(byte != 0)))
    }

    #[staticmethod]
    fn of_dates(micros: PyReadonlyArray1<'_, i64>, zoned: bool) -> PyResult<Self> {
        let cell = |&micros| if micros == NO_DATE { Cell::Empty } else { Cell::Date { micros, zoned } };
        Self::of(micros.as_array().iter().map(cell))
    }

    #[staticmethod]
    fn of_durations(micros: Floats<'_>) -> PyResult<Self> {
        Self::of(micros.as_array().iter().map(|&span| if span.is_nan() { Cell::Empty } else { Cell::Duration(span) }))
    }

    /// `convert` turns any other object into a plain one, or into `Cells` of one.
    #[staticmethod]
    fn of_objects(objects: &Bound<'_, PyList>, convert: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut column = ColumnBuilder::with_capacity(objects.len())?;
        for object in objects {
            if !push_plain(&mut column, &object)? {
                let converted = convert.call1((object,))?;
                if !push_plain(&mut column, &converted)? {
                    column.push(converted.cast::<Self>()?.get().0.cells().next().unwrap_or(Cell::Empty))?;
                }
            }
        }
        Ok(Self(column.finish()))
    }

    fn __len__(&self) -> usize {
        self.0.cells().len()
    }

    fn take(&self, rows: PyReadonlyArray1<'_, i64>) -> PyResult<Self> {
        Ok(Self(self.0.take(&limits::collect(rows.as_array().iter().map(|&row| row as usize))?)?))
    }

    fn emptied(&self, rows: PyReadonlyArray1<'_, u8>) -> PyResult<Self> {
        let rows = rows.as_array();
        Ok(Self(self.0.emptied(|row| rows.get(row).is_some_and(|&flag| flag != 0))?))
    }

    /// In the order of Python's `Kind`.
    fn kinds<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py, u8>> {
        let kind = |cell| match cell {
            Value::Empty => 0,
            Value::Text(()) => 1,
            Value::Number(_) => 2,
            Value::Bool(_) => 3,
            Value::Date { .. } => 4,
            Value::Duration(_) => 5,
            Value::Unusable(()) => 6,
        };
        Ok(self.0.kinds(kind)?.into_pyarray(py))
    }

    fn texts(&self) -> PyResult<Vec<String>> {
        Ok(self.0.map(|cell| cell.to_string())?)
    }

    fn are_values(&self) -> PyResult<Vec<bool>> {
        Ok(self.0.map(|cell| cell.is_value())?)
    }

    fn numbers(&self, py: Python<'_>) -> PyResult<CellNumbers> {
        let tables::Numbers { point, comma } = run(py, || self.0.numbers())?;
        Ok(CellNumbers { point: array(py, point), comma: array(py, comma) })
    }

    fn dates(&self, py: Python<'_>) -> PyResult<CellDates> {
        let tables::Dates { day_first, other_orders, zoned } = run(py, || self.0.dates())?;
        let (month_first, year_first) = other_orders.map(|[month, year]| (array(py, month), array(py, year))).unzip();
        Ok(CellDates { day_first: array(py, day_first), month_first, year_first, zoned: array(py, zoned) })
    }

    fn durations<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(run(py, || self.0.durations())?.into_pyarray(py))
    }

    fn categories(&self, py: Python<'_>, most: usize) -> PyResult<Option<CellCategories>> {
        let found = run(py, || self.0.categories(most))?;
        Ok(found.map(|found| CellCategories { codes: found.codes.into_pyarray(py).unbind(), first: found.first }))
    }

    fn mentions<'py>(&self, py: Python<'py>, phrases: Vec<String>) -> PyResult<Vector<'py, bool>> {
        Ok(run(py, || self.0.mentions(&phrases))?.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "bathtub._core")]
#[derive(Clone)]
struct Grid(Arc<tables::Grid>);

#[pymethods]
impl Grid {
    fn __len__(&self) -> usize {
        self.0.lines.len()
    }

    fn row(&self, row: usize) -> Cells {
        Cells(self.0.row(row))
    }

    fn column(&self, column: usize, first: usize) -> Cells {
        Cells(self.0.column(column, first))
    }

    fn lines(&self, py: Python<'_>) -> PyResult<Py<PyArray1<u32>>> {
        Ok(array(py, limits::collect(self.0.lines.iter().copied())?))
    }

    fn widths<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py, u32>> {
        Ok(self.0.widths()?.into_pyarray(py))
    }

    fn extents<'py>(&self, py: Python<'py>) -> PyResult<Vector<'py, u32>> {
        Ok(self.0.extents()?.into_pyarray(py))
    }

    fn filled(&self, py: Python<'_>, first: usize) -> PyResult<Vec<u32>> {
        run(py, || self.0.filled(first))
    }

    /// The rows in which this column took its value from a merged range.
    fn merged<'py>(&self, py: Python<'py>, column: u32) -> Vector<'py, u32> {
        PyArray1::from_iter(py, self.0.merged.iter().filter(|place| place.1 == column).map(|place| place.0))
    }
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
#[derive(Clone)]
struct LongRow {
    first_line: u32,
    last_line: u32,
    width: usize,
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
struct Delimited {
    grid: Grid,
    long_rows: Vec<LongRow>,
    quoted_blanks: Py<PyArray1<u32>>,
}

#[pyclass(frozen, get_all, module = "bathtub._core")]
struct Sheet {
    title: String,
    hidden: bool,
    from_1904: bool,
    grid: Grid,
}

#[pyfunction]
fn split_text(py: Python<'_>, text: &str, delimiter: char, most_rows: Option<usize>) -> PyResult<Delimited> {
    let found = run(py, || delimited::split(text, delimiter, most_rows))?;
    let long_row = |delimited::LongRow { first_line, last_line, width }| LongRow { first_line, last_line, width };
    Ok(Delimited {
        grid: Grid(Arc::new(found.grid)),
        long_rows: found.long_rows.into_iter().map(long_row).collect(),
        quoted_blanks: found.quoted_blanks.into_pyarray(py).unbind(),
    })
}

#[pyfunction]
fn read_workbook(py: Python<'_>, content: &[u8]) -> PyResult<Vec<Sheet>> {
    let sheet = |tables::Sheet { title, hidden, from_1904, grid }| Sheet {
        title,
        hidden,
        from_1904,
        grid: Grid(Arc::new(grid)),
    };
    Ok(run(py, || workbook::sheets(content))?.into_iter().map(sheet).collect())
}

/// In microseconds.
#[pyfunction]
fn unit_length(name: &str) -> Option<i64> {
    dates::unit_length(name)
}
