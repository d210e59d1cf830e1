//! The cells of text files, workbooks and data frames, and the numbers and dates that they spell.
//!
//! Nothing here knows what a table is about. Python finds the header and gives each column its role.

mod cell;
mod column;
pub mod dates;
pub mod delimited;
mod grid;
pub mod limits;
pub mod numbers;
mod ods;
mod sheet;
pub mod workbook;

pub use cell::{Cell, Value};
pub use column::{Categories, Column, ColumnBuilder, Dates, NO_DATE, Numbers};
pub use grid::Grid;
pub use sheet::Sheet;
